"""What a pilot shows."""

from dataclasses import dataclass

from crtplan.methods.advice import Advice
from crtplan.pilot.figures import BELOW_ONE, Figure
from crtplan.pilot.outcomes import Figures, Kind


@dataclass(frozen=True)
class Icc:
    """`method` names the estimate to plan with."""

    anova: float
    reml: float
    interval: tuple[float, float]
    method: str

    @property
    def chosen(self) -> float:
        return self.anova if self.method == "ANOVA" else self.reml

    @property
    def planning(self) -> float:
        return min(max(self.chosen, 0.0), BELOW_ONE)


@dataclass(frozen=True)
class Findings:
    """Variation is within arms and periods, and sizes are those of one period. `mean` is over all rows.

    `figures` holds those that the request adds, by their keys in the JSON. One that the data cannot give is None.
    There is no `icc` where each cluster has a single count.
    """

    file: str
    kind: Kind
    clusters: int
    participants: int
    measurements: int
    subclusters: int | None
    periods: int
    rows_left_out: int
    rows_not_selected: int
    selection: str
    size_mean: Figure
    size_cv: Figure
    harmonic_exposure: float
    mean: Figure
    arm_means: dict[str, float]
    control_arm: str | None
    control: Figure | None
    icc: Icc | None
    figures: Figures
    covariates: tuple[str, ...]
    cluster_level: int
    warnings: tuple[Advice, ...]

    @property
    def within(self) -> str:
        """Words to follow the name of an estimate."""
        if self.periods > 1:
            return " within arms and periods" if self.arm_means else " within periods"
        return " within arms" if self.arm_means else ""
