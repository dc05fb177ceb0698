"""What a method supplies, and what it inherits."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar

from crtplan.display import exact, probability
from crtplan.errors import TooFewClusters, Undefined
from crtplan.methods.figures import Figure
from crtplan.methods.result import Advice, Counts, Headcount
from crtplan.methods.trial import Arm, Solution, Trial
from crtplan.simulation.parallel import Block, ParallelDesign
from crtplan.simulation.periods import PeriodDesign
from crtplan.spec.model import Spec
from crtplan.spec.two_arms import TwoArmSpec
from crtplan.statistics.arms import Arms
from crtplan.statistics.power import wald_power

S = TypeVar("S", bound=Spec)

FEW_FOR_NORMAL = 40
_FEW_FOR_ANY_TEST = 8
_FEW_IN_ONE_ARM = 10
_LEAST_DF = 0.2  # A real-valued root may lie below 1; scipy's t is unreliable far below this.


class Method(Generic[S]):
    """A way to size a trial. Set the class attributes, and override `arm_variance`, `variance` or `power`.

    The formula hooks, from `arm_variance` to `design_effect`, get the trial as analysed, after attrition. The rest
    get it as recruited.
    """

    name: ClassVar[str]
    summary: ClassVar[str] = ""
    spec_model: ClassVar[type[Spec]] = TwoArmSpec
    wording: ClassVar[str | Path] = ""
    starter: ClassVar[str | Path] = ""
    references: ClassVar[tuple[str, ...]] = ()

    def __init__(self, spec: S):
        self.spec = spec

    def arm_variance(self, arm: Arm) -> float:
        """The variance of one arm's estimated mean."""
        raise NotImplementedError

    def variance(self, trial: Trial) -> float:
        """V, the variance of the tested effect."""
        control, intervention = trial.arms
        return self.arm_variance(control) + self.arm_variance(intervention)

    def null_variance(self, trial: Trial) -> float | None:
        """V₀, where the test uses a variance under the null that is not V."""
        return None

    def tested_effect(self, trial: Trial) -> float:
        """The distance from the null on the scale of the test, positive in the direction that it looks."""
        margin = self.spec.margin
        return abs(trial.effect) if margin is None else margin + self.spec.direction * trial.effect

    def degrees_of_freedom(self, trial: Trial) -> float:
        """Used with t quantiles only."""
        return trial.total_clusters - 2

    def power(self, trial: Trial) -> float:
        """The power of a Wald test with the effect, variances and degrees of freedom above."""
        spec = self.spec
        df = self.degrees_of_freedom(trial) if spec.distribution == "t" else None
        if df is not None and df < _LEAST_DF:
            clusters = exact(trial.total_clusters)
            raise TooFewClusters(
                f"{clusters} analysed clusters leave the t test no degrees of freedom; add clusters", key="design"
            )
        return wald_power(
            self.tested_effect(trial),
            self.variance(trial),
            alpha=spec.level,
            sides=spec.test.sides,
            df=df,
            null_variance=self.null_variance(trial),
        )

    def design_effect(self, trial: Trial) -> Arms[float] | None:
        """Each arm's variance over that of as many individually randomised participants. It needs `arm_variance`."""
        try:
            return Arms(*(self.arm_variance(arm) * arm.participants / arm.variance for arm in trial.arms))
        except NotImplementedError:
            return None

    def solve(self, trial: Trial) -> Solution | None:
        """Solve in the method's own way, or return None to leave it to the core. `solve = "design"` needs this."""
        return None

    def headcount(self, trial: Trial) -> Headcount:
        """Clusters, mean cluster size and participants, by arm."""
        (k0, k1), (m0, m1) = trial.clusters, trial.sizes
        return Headcount(Counts.of(k0, k1), Arms(m0.mean, m1.mean), Counts.of(k0 * m0.mean, k1 * m1.mean))

    def details(self, trial: Trial) -> dict[str, Any]:
        """The result's `details`: plain data, kept in lock files."""
        return {}

    def working(self, trial: Trial) -> dict[str, Any]:
        """Further numbers for the method's wording, which finds them in `working`."""
        return {}

    def cited(self) -> tuple[str, ...]:
        """The references that this spec's justification lists."""
        return self.references

    def warnings(self, trial: Trial) -> Iterator[Advice]:
        """Advice to the author. This one warns of too few clusters."""
        analysed = self.analysed(trial)
        clusters = exact(round(analysed.total_clusters, 1))
        if self.spec.distribution == "normal" and analysed.total_clusters < FEW_FOR_NORMAL:
            test = self.spec.test.model_copy(update={"distribution": "t"})
            with_t = type(self)(self.spec.model_copy(update={"test": test}))
            yield Advice(
                "few_clusters",
                f"With {clusters} clusters, normal quantiles overstate power and the test rejects too often; with "
                f'test.distribution = "t", power is {probability(with_t.power_or_zero(trial), self.spec.test.power)}.',
            )
        elif (smaller := self._lopsided_arm(analysed)) is not None:
            yield Advice(
                "few_clusters",
                f"One arm has only {exact(round(smaller, 1))} clusters, "
                "so its variance is poorly estimated and power may be "
                "well below this figure; set limits.min_clusters_per_arm, or check with [simulation].",
            )
        elif analysed.total_clusters < _FEW_FOR_ANY_TEST:
            yield Advice(
                "few_clusters",
                f"With only {clusters} clusters, randomisation may not balance the arms and the test leans heavily on "
                "its assumptions; consider limits.min_total_clusters.",
            )

    def _lopsided_arm(self, trial: Trial) -> float | None:
        """The smaller arm's clusters, if they are few and the other arm's hide that in the total."""
        clusters = self.headcount(trial).clusters
        smaller, larger = sorted((clusters.control or 0, clusters.intervention or 0))
        return smaller if 0 < smaller < min(_FEW_IN_ONE_ARM, larger / 2) else None

    def figures(self, trial: Trial) -> Iterator[Figure]:
        """Figures beyond the power curves that the core draws for every method."""
        return iter(())

    def simulated(self, trial: Trial) -> ParallelDesign | PeriodDesign:
        """The design to simulate, if the spec model names a `default_analysis`."""
        return ParallelDesign([Block(Arms(*trial.clusters), Arms(*trial.sizes))])

    def analysed(self, trial: Trial) -> Trial:
        """What is left of a recruited trial after attrition."""
        lost = self.spec.attrition
        if lost.clusters:
            trial = trial.with_clusters(k * (1 - lost.clusters) for k in trial.clusters)
        if lost.participants:
            trial = trial.with_sizes(sizes.mean * (1 - lost.participants) for sizes in trial.sizes)
        return trial

    def recruited_power(self, trial: Trial) -> float:
        """The power of a trial as recruited."""
        power = float(self.power(self.analysed(trial)))
        if not 0 <= power <= 1:
            raise ValueError(f"power came out as {power}")
        return power

    def power_or_zero(self, trial: Trial) -> float:
        """`recruited_power` for searches and curves: a design for which the formula is undefined has none."""
        try:
            return self.recruited_power(trial)
        except Undefined:
            return 0.0
