"""One candidate trial in numbers, as a method's formulas see it."""

from collections.abc import Iterable
from dataclasses import dataclass

from crtplan.spec.model import Spec
from crtplan.statistics.arms import Arms
from crtplan.statistics.sizes import Sizes


@dataclass(frozen=True, slots=True)
class Arm:
    """One arm: k clusters of these sizes, and an outcome with this mean, unit variance σ² and ICC."""

    clusters: float
    sizes: Sizes
    mean: float
    variance: float
    icc: float

    @property
    def size(self) -> float:
        return self.sizes.mean

    @property
    def participants(self) -> float:
        return self.clusters * self.sizes.mean


@dataclass(frozen=True, slots=True)
class Assumptions:
    """The outcome in each arm. A continuous outcome's means are measured from the control arm's."""

    effect: float
    means: Arms[float]
    variances: Arms[float]
    icc: Arms[float]


@dataclass(frozen=True, slots=True)
class Trial:
    """`clusters` and `sizes` have an item for each of the spec's groups. During a search they need not be whole."""

    clusters: tuple[float, ...]
    sizes: tuple[Sizes, ...]
    assumed: Assumptions

    @property
    def total_clusters(self) -> float:
        return sum(self.clusters)

    @property
    def effect(self) -> float:
        return self.assumed.effect

    @property
    def arms(self) -> Arms[Arm]:
        """For a design whose two groups are its arms."""
        (k0, k1), (m0, m1), assumed = self.clusters, self.sizes, self.assumed
        return Arms(
            Arm(k0, m0, assumed.means[0], assumed.variances[0], assumed.icc[0]),
            Arm(k1, m1, assumed.means[1], assumed.variances[1], assumed.icc[1]),
        )

    def with_clusters(self, clusters: Iterable[float]) -> "Trial":
        return Trial(tuple(clusters), self.sizes, self.assumed)

    def with_sizes(self, means: Iterable[float]) -> "Trial":
        """Each group's mean size changes, and its CV does not."""
        sizes = tuple(each.with_mean(mean) for each, mean in zip(self.sizes, means, strict=True))
        return Trial(self.clusters, sizes, self.assumed)

    def with_icc(self, icc: Arms[float]) -> "Trial":
        assumed = self.assumed
        return Trial(self.clusters, self.sizes, Assumptions(assumed.effect, assumed.means, assumed.variances, icc))

    def with_variances(self, variances: Arms[float]) -> "Trial":
        assumed = self.assumed
        return Trial(self.clusters, self.sizes, Assumptions(assumed.effect, assumed.means, variances, assumed.icc))


@dataclass(frozen=True, slots=True)
class Solution:
    """The whole-number trial to recruit, and the real-valued root from which it was rounded, if there is one."""

    trial: Trial
    unrounded: float | None = None


def assumptions_of(spec: Spec, effect: float, icc: Arms[float] | None = None) -> Assumptions:
    """What the spec assumes, at this effect. A range without its point value stands at its high end."""
    outcome = spec.outcome
    means = Arms(outcome.control, outcome.control + effect)
    if outcome.type == "continuous":
        sd = outcome.sd or _high_ends(outcome.sd_range)
        variances = Arms(sd[0] ** 2, sd[1] ** 2)
    else:
        variances = Arms(outcome.unit_variance(means[0]), outcome.unit_variance(means[1]))
    return Assumptions(effect, means, variances, icc or outcome.icc or _high_ends(outcome.icc_range))


def trial_of(spec: Spec) -> Trial:
    """The trial as far as the spec gives it. What is to be solved for holds a placeholder."""
    groups = spec.groups()
    clusters = tuple(group.clusters or group.floor for group in groups)
    return Trial(clusters, tuple(group.sizes for group in groups), assumptions_of(spec, spec.outcome.effect or 0.0))


def _high_ends(ranges: Arms[tuple[float, float]] | None) -> Arms[float]:
    return Arms(ranges[0][1], ranges[1][1]) if ranges else Arms(0.0, 0.0)
