"""What outcomes share whose effect is a ratio, such as a hazard ratio."""

import math
from typing import Any

from crtplan.display import exact, significant
from crtplan.spec.hypothesis import Assumptions, NonInferiority
from crtplan.spec.outcomes.base import K, OutcomeType

_LARGEST_LOG = 12.0


class RatioOutcome(OutcomeType[K]):
    """A type whose effect is the log of a ratio. Its margin is a ratio too. Set `ratio_name`."""

    ratio_name = "ratio"

    def __init_subclass__(cls, **options: Any):
        super().__init_subclass__(**options)
        cls.effect_name = f"log {cls.ratio_name}"

    def effect_limits(self) -> tuple[float, float]:
        return -_LARGEST_LOG, _LARGEST_LOG

    def ratio(self, effect: float) -> float:
        return math.exp(effect)

    def non_inferiority(self, margin: float, direction: int) -> NonInferiority:
        return NonInferiority(direction, math.log(margin), math.log(margin), ratio_name=self.ratio_name)

    def variables(self, assumed: Assumptions, shown: str, *, solved: bool) -> dict[str, Any]:
        """`effect.ratio` is the ratio as the text gives it. A solved one is rounded to the better side."""
        ratio = math.exp(assumed.effect)
        digits = 3 if abs(ratio - 1) > 0.02 else 5
        if solved:
            text = significant(ratio, digits, outward=self.outcome.shared("better") != "lower")
        else:
            is_as_given = any(math.isclose(ratio, value) for _, value in self.outcome if isinstance(value, float))
            text = exact(ratio) if is_as_given else significant(ratio, digits)
        return {"effect": {"difference": shown, "ratio": text}}
