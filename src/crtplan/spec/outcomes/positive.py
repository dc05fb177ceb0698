"""What proportions and rates share: a mean above 0, which a ratio can describe."""

from crtplan.display import as_typed, exact, significant
from crtplan.simulation.outcomes import Distribution
from crtplan.spec.hypothesis import Assumptions
from crtplan.spec.outcomes.base import K, MeanOutcome


class PositiveMean(MeanOutcome[K]):
    """A type whose means are above 0, so that they have ratios and a coefficient of variation."""

    def typical_effect(self) -> float:
        return self.control()

    def ratio(self, effect: float) -> float:
        return 1 + effect / self.control()

    def distribution_with_cv(self, mean: float, cv: float) -> Distribution:
        """Clusters whose true means have this coefficient of variation. Raises `InvalidInput` if none can."""
        raise NotImplementedError

    def treated_as_shown(self, assumed: Assumptions, shown: str, *, solved: bool) -> float:
        """A solved effect and the value that it leads to are rounded together."""
        low, high = self.effect_limits()
        rounded = float(as_typed(shown))
        return self.control() + rounded if solved and low < rounded < high else assumed.means.intervention

    def ratio_as_shown(self, given: float | None, treated: float) -> str:
        ratio = treated / self.control()
        return exact(given) if given else significant(ratio, 3 if abs(ratio - 1) > 0.01 else 6)
