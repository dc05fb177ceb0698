"""Two parallel arms: the design effect and its refinements, or Hayes and Bennett's formula."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from crtplan.plugin import (
    Advice,
    Arm,
    Arms,
    Block,
    Figure,
    Line,
    Mark,
    Method,
    ParallelDesign,
    TooFewClusters,
    Trial,
    approximate_efficiency,
    quantile,
)
from crtplan_parallel.spec import ParallelSpec


class Parts(NamedTuple):
    """An arm's variance in units of σ²: between and within clusters, the baseline correlation, and the total w."""

    between: float
    within: float
    correlation: float
    weight: float


class Parallel(Method[ParallelSpec]):
    name = "parallel"
    summary = "Two parallel arms, with baselines, covariates, matching and non-inferiority"
    spec_model = ParallelSpec
    wording = Path(__file__).with_name("wording.md.j2")
    starter = Path(__file__).with_name("starter.toml")
    references = (
        "Hemming K, Girling AJ, Sitch AJ, Marsh J, Lilford RJ (2011). Sample size calculations for cluster randomised "
        "controlled trials with a fixed number of clusters. BMC Medical Research Methodology 11:102. "
        "doi:10.1186/1471-2288-11-102",
        "Hayes RJ, Bennett S (1999). Simple sample size calculation for cluster-randomized trials. International "
        "Journal of Epidemiology 28(2):319–326. doi:10.1093/ije/28.2.319",
    )

    has_arm_variance = True
    also = ("two-arm", "crt")

    def cited(self) -> tuple[str, ...]:
        return (self.references[self.spec.uses_cv],)

    def parts(self, arm: Arm) -> Parts:
        """w = [b(1 + c²) + e]/k, or (b + e)/(k[1 − c²L(1 − L)]), times what a baseline saves."""
        design, covariates, outcome = self.spec.design, self.spec.covariates, self.spec.outcome
        between = arm.icc * (1 - covariates.r2_cluster)
        within = (1 - arm.icc) * (1 - covariates.r2_individual) / arm.size
        cluster_share = between / (between + within)
        if design.size_adjustment == "efficient":
            weight = (between + within) / approximate_efficiency(arm.sizes.cv, cluster_share)
        else:
            weight = between * (1 + arm.sizes.cv**2) + within
        if design.baseline is None:
            return Parts(between, within, 0.0, weight / arm.clusters)
        # 1 − r directly, since r is all but 1 in very large clusters.
        unshared = between * (1 - outcome.cluster_autocorrelation) + within * (1 - outcome.individual_autocorrelation)
        unshared /= between + within
        weight *= unshared * (2 - unshared if design.baseline == "ancova" else 2)
        return Parts(between, within, 1 - unshared, weight / arm.clusters)

    def arm_variance(self, arm: Arm) -> float:
        cv = self.spec.outcome.between_cluster_cv
        if cv is None:
            return arm.variance * self.parts(arm).weight
        forfeit = 2 if self.spec.design.matched else 1
        if arm.clusters <= forfeit:
            raise TooFewClusters(
                f"Hayes and Bennett's formula needs more than {forfeit} analysed clusters an arm",
                key="design.clusters_per_arm",
            )
        return (arm.variance / arm.size + (cv * arm.mean) ** 2) / (arm.clusters - forfeit)

    def variance(self, trial: Trial) -> float:
        if self.spec.test.formula in ("unpooled", "fleiss"):
            return super().variance(trial)
        return self._pooled_variance(trial)

    def null_variance(self, trial: Trial) -> float | None:
        return self._pooled_variance(trial) if self.spec.test.formula == "fleiss" else None

    def _pooled_variance(self, trial: Trial) -> float:
        return self._shared_variance(trial) * sum(self.parts(arm).weight for arm in trial.arms)

    def _shared_variance(self, trial: Trial) -> float:
        pooled = _pooled_mean(trial)
        return 1.0 if self.spec.test.formula == "arcsine" else pooled * (1 - pooled)

    def tested_effect(self, trial: Trial) -> float:
        if self.spec.test.formula != "arcsine":
            return super().tested_effect(trial)
        control, intervention = (2 * math.asin(math.sqrt(mean)) for mean in trial.assumed.means)
        return abs(intervention - control)

    def degrees_of_freedom(self, trial: Trial) -> float:
        if self.spec.design.matched:
            return trial.clusters[0] - 1
        return trial.total_clusters - 2 - self.spec.covariates.cluster_level

    def warnings(self, trial: Trial) -> Iterator[Advice]:
        # Hayes and Bennett's extra clusters already stand in for t quantiles.
        if not self.spec.uses_cv:
            yield from super().warnings(trial)
        elif min(self.analysed(trial).clusters) < (least := 6 if self.spec.design.matched else 4):
            yield Advice(
                "few_clusters",
                f"With fewer than {least} clusters an arm, no permutation test can reach two-sided 5% significance.",
            )

    def working(self, trial: Trial) -> dict[str, Any]:
        analysed = self.analysed(trial)
        participants = sum(arm.participants for arm in analysed.arms)
        variance, null_variance = self._individual_variances(analysed)
        design_effect = self.variance(analysed) / variance
        individual = None
        if self.spec.solve in ("clusters", "cluster_size"):
            critical = quantile(self.spec.level / self.spec.test.sides) * math.sqrt(null_variance)
            needed = max(critical - quantile(self.spec.test.power or 0.5) * math.sqrt(variance), 0)
            individual = participants * (needed / self.tested_effect(analysed)) ** 2
        return {
            "parts": None if self.spec.uses_cv else Arms(*map(self.parts, analysed.arms)),
            "pooled": _pooled_mean(analysed),
            "design_effect": design_effect,
            "individual": individual,
            "inflated": individual and individual * design_effect,
            "analysed_participants": participants,
            "effective_participants": participants / design_effect,
        }

    def _individual_variances(self, trial: Trial) -> tuple[float, float]:
        """V and V₀ if the same participants were randomised one by one, with no adjustment."""
        formula = self.spec.test.formula
        unpooled = sum(arm.variance / arm.participants for arm in trial.arms)
        shared = self._shared_variance(trial) * sum(1 / arm.participants for arm in trial.arms)
        return unpooled if formula in ("unpooled", "fleiss") else shared, unpooled if formula == "unpooled" else shared

    def figures(self, trial: Trial) -> Iterator[Figure]:
        cv = self.spec.outcome.between_cluster_cv
        if cv is None:
            return

        def power(value: float) -> float:
            return self.with_keys({"outcome.between_cluster_cv": value}).power_or_zero(trial)

        values = [max(2 * cv, 0.5) * step / 50 for step in range(51)]
        between = f"coefficient of variation between {self.spec.trial.cluster.many}"
        yield Figure(
            name="icc",
            caption=f"Power of the chosen design against the {between}.",
            alt=(
                f"Power falls from {power(0):.0%} to {power(values[-1]):.0%} as the "
                f"{between} rises from 0 to {values[-1]:g}."
            ),
            x_label=between[0].upper() + between[1:],
            y_label="Power",
            lines=[Line("Power", values, [power(value) for value in values])],
            marks=[Mark("Chosen design", power(cv), cv)],
            y_percent=True,
        )

    def simulated(self, trial: Trial) -> ParallelDesign:
        block = Block(Arms(*trial.clusters), Arms(*trial.sizes))
        return ParallelDesign([block], between_cluster_cv=self.spec.outcome.between_cluster_cv)


def _pooled_mean(trial: Trial) -> float:
    arms = trial.arms
    return sum(arm.participants * arm.mean for arm in arms) / sum(arm.participants for arm in arms)
