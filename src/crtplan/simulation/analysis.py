"""What an analysis of simulated trials supplies."""

from dataclasses import dataclass
from typing import Any, ClassVar

from crtplan.simulation.summaries import Fit
from crtplan.statistics.links import IDENTITY, Family, Link


@dataclass(frozen=True)
class Setting:
    """What an analysis may know of the trial.

    With a margin, the effect must be estimated on the margin's `scale`. Otherwise `scale` is None.
    """

    family: Family | None = None
    scale: Link | None = None
    sandwich: str | None = None
    welch: bool = False
    linked: bool = True

    @property
    def tested_scale(self) -> Link:
        return self.scale or IDENTITY


class Analysis:
    """A way to analyse many simulated trials at once. Set `name` and `phrase`, and override `fit`.

    Its words may hold `{cluster}`, `{clusters}` and the trial's other nouns.
    """

    name: ClassVar[str]
    phrase: str  # Follows "analysed by".
    details: str = ""  # Sentences on how it was fitted.
    degrees_of_freedom: str = "with degrees of freedom two fewer than the {clusters} analysed"
    always_t: ClassVar[bool] = True  # Else the critical value follows test.distribution.
    sandwiches: ClassVar[tuple[str, ...]] = ()  # The corrections worth trying, if it takes simulation.sandwich.
    reads_within: ClassVar[bool] = False  # Whether it uses the sum of squares within clusters.
    slowness: float = 1.0  # Its cost against that of a t test.

    def __init__(self, setting: Setting):
        self.setting = setting

    @classmethod
    def suits(cls, setting: Setting) -> bool:
        """Whether it can analyse such a trial. By default it estimates a plain difference."""
        return setting.tested_scale is IDENTITY

    def fit(self, data: Any) -> Fit:
        """`data` is the `Arms` of `Clusters` of a parallel trial, or whatever its own method or outcome type draws."""
        raise NotImplementedError
