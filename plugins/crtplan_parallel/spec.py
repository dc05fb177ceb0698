"""The rules of a `parallel` spec, and the analysis that its formula assumes."""

from collections.abc import Iterator
from dataclasses import replace

from pydantic import Field

from crtplan.plugin import (
    BINOMIAL,
    GAUSSIAN,
    IDENTITY,
    LARGEST_APPROXIMABLE_CV,
    Baseline,
    Covariates,
    Hypothesis,
    MeanOutcome,
    OutcomeType,
    PositiveMean,
    Problem,
    Setting,
    TwoArmSpec,
    Unused,
    display,
)
from crtplan_parallel.equivalence import Equivalence
from crtplan_parallel.keys import Adherence, ParallelLayout, ParallelOutcome, ParallelTest

_NOT_IN_HAYES_AND_BENNETT = (
    *("design.size_adjustment", "design.baseline", "test.formula", "outcome.matching_correlation"),
    *(f"covariates.{name}" for name in Covariates.model_fields),
)


class ParallelSpec(TwoArmSpec):
    outcome_needs = OutcomeType
    varying_sizes = True
    can_simulate = True

    outcome: ParallelOutcome
    test: ParallelTest = Field(default_factory=ParallelTest)
    design: ParallelLayout = Field(default_factory=ParallelLayout)
    covariates: Covariates = Field(default_factory=Covariates, description="What adjustment for covariates achieves.")
    adherence: Adherence = Field(default_factory=Adherence, description="Who really receives the intervention.")

    @property
    def uses_cv(self) -> bool:
        return self.outcome.between_cluster_cv is not None

    @property
    def adjusts(self) -> bool:
        return self.covariates.are_used

    @property
    def needs_icc(self) -> bool:
        return super().needs_icc and not self.uses_cv

    @property
    def distribution(self) -> str:
        return self.test.distribution or ("normal" if self.uses_cv else "t")

    @property
    def formula(self) -> str:
        """An outcome type's own `test.formula` sets its unit variance, which is then each arm's own."""
        return self.test.formula if self.outcome_type.family is BINOMIAL else "unpooled"

    @property
    def margin_ratio(self) -> str:
        return self.test.margin_scale.replace("-", " ")

    @property
    def null_hypothesis(self) -> Hypothesis:
        outcome_type = self.outcome_type
        if limits := self.test.equivalence:
            (low, high), effect = outcome_type.effect_limits(), self.assumed_effect() or 0.0
            nearer = min(limits[::-1], key=lambda limit: (not low < limit < high, abs(limit - effect)))
            return Equivalence(*limits, nearer)
        if self.margin and isinstance(outcome_type, PositiveMean) and self.margin_ratio in outcome_type.ratio_scales():
            return outcome_type.ratio_margin(self.margin_ratio, self.margin, self.direction)
        return super().null_hypothesis

    def analysis_setting(self) -> Setting:
        outcome, design = self.outcome, self.design
        correlations = outcome.cluster_autocorrelation, outcome.individual_autocorrelation
        baseline = Baseline(*correlations, as_change=design.baseline == "change") if design.baseline else None
        return replace(
            super().analysis_setting(),
            matched=design.matched,
            adjustment=self.covariates.adjustment(baseline),
            by_precision=design.size_adjustment == "efficient" and self.sizes_vary,
        )

    def default_analysis(self) -> str | None:
        setting = self.analysis_setting()
        if self.outcome_type.own_analyses:
            return next(iter(self.analyses()), None)
        if setting.matched:
            return "paired-t"
        if setting.adjustment:
            return "cluster-regression"
        is_discrete, arms_differ = setting.family is not GAUSSIAN, self._arms_differ()
        if setting.tested_scale is not IDENTITY or (self.sizes_vary and (is_discrete or arms_differ)):
            return "weighted-t"
        if arms_differ or (is_discrete and self.ratio != 1):
            return "welch-t"
        return "cluster-t" if is_discrete or self.at_cluster_level else "mixed"

    def _arms_differ(self) -> bool:
        """In their standard deviation, ICC or size."""
        outcome, (control, intervention) = self.outcome, self.groups()
        pairs = (outcome.sd or outcome.sd_range, outcome.icc or outcome.icc_range)
        return control.sizes != intervention.sizes or any(pair and not pair.same for pair in pairs)

    def idle(self) -> Iterator[str]:
        if not self.sizes_vary:
            yield "design.size_adjustment"

    def unused(self) -> Iterator[Unused]:
        yield from super().unused()
        outcome_type = self.outcome_type
        if outcome_type.family is not BINOMIAL and outcome_type.test_keys is None:
            yield Unused("test.formula", "is for a binary outcome", harmless_default=True)
        if not isinstance(outcome_type, MeanOutcome):
            for key in ("test.equivalence", "adherence.uptake"):
                yield Unused(key, f"needs a difference in means, which a {outcome_type.name} outcome does not have")
        if self.margin is None:
            yield Unused("test.margin_scale", "has no use without test.margin", harmless_default=True)
        elif not isinstance(outcome_type, MeanOutcome) and self.margin_ratio != getattr(outcome_type, "ratio_name", ""):
            yield Unused("test.margin_scale", f"has no use with a {outcome_type.name} outcome, whose margin is a ratio")
        if self.test.equivalence:
            yield Unused("test.sides", "has no use with equivalence, which is two one-sided tests")
        yield from self._unused_by_clustering()

    def _unused_by_clustering(self) -> Iterator[Unused]:
        if self.at_cluster_level:
            for key in ("outcome.between_cluster_cv", "design.size_adjustment"):
                yield Unused(key, 'has no use with outcome.level = "cluster"', harmless_default=True)
        elif not isinstance(self.outcome_type, PositiveMean):
            yield Unused("outcome.between_cluster_cv", "is for a binary or count outcome; this one takes icc")
        elif self.uses_cv:
            for key in ("outcome.icc", "outcome.icc_range", "outcome.icc_prior"):
                yield Unused(key, "and between_cluster_cv each describe the clustering, and only one can")
            reason = "has no place in Hayes and Bennett's formula, which between_cluster_cv selects"
            yield from (Unused(key, reason, harmless_default=True) for key in _NOT_IN_HAYES_AND_BENNETT)
        if not self.design.matched:
            yield Unused("outcome.matching_correlation", "has no use without design.matched = true")
        elif self.simulation:
            yield Unused("simulation.randomisation", "has no use in pairs, which are split", harmless_default=True)
        if self.design.baseline is None:
            for name in ("cluster_autocorrelation", "individual_autocorrelation"):
                yield Unused(f"outcome.{name}", "has no use without design.baseline", harmless_default=True)

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        yield from self._design_problems()
        yield from self._margin_scale_problems()
        if self.test.equivalence:
            yield from self._equivalence_problems()
        if uptake := self.adherence.uptake:
            if self.margin or self.test.equivalence:
                diluted = "dilutes a true difference, which flatters a test of non-inferiority or equivalence"
                yield Problem("adherence.uptake", f"{diluted}; remove it, and plan for the full difference")
            elif uptake.intervention <= uptake.control:
                yield Problem("adherence.uptake", "must be higher in the intervention arm, or no effect is left")

    def _design_problems(self) -> Iterator[Problem]:
        design = self.design
        sizes = [each.sizes for each in design.cluster_size or () if each]
        if self.uses_cv and any(each.cv for each in sizes):
            cure = "give the harmonic mean of the sizes"
            yield Problem("design.cluster_size", f"Hayes and Bennett's formula takes one size; {cure}")
        cv = max((each.cv for each in sizes if each.values is None), default=0)
        if design.size_adjustment == "efficient" and cv > LARGEST_APPROXIMABLE_CV:
            too_spread = f"this approximation is meaningless for a CV of {cv:.3g} (above {LARGEST_APPROXIMABLE_CV:.3g})"
            yield Problem("design.size_adjustment", f'{too_spread}; list the sizes, or use "weighted"')
        if design.matched and self.ratio != 1:
            yield Problem("design.matched", "pairs need as many clusters in each arm; make the arms equal")
        if design.matched and not self.uses_cv and self.outcome.matching_correlation is None:
            cure = "give the correlation between the true means of a pair (0 if matching may achieve nothing)"
            yield Problem("outcome.matching_correlation", f"missing; with design.matched, {cure}")
        if design.baseline and self.at_cluster_level and self.outcome.cluster_autocorrelation == 1:
            cure = "give the correlation between a cluster's baseline and its outcome"
            yield Problem("outcome.cluster_autocorrelation", f"must be below 1 for an outcome of the cluster; {cure}")

    def _margin_scale_problems(self) -> Iterator[Problem]:
        if self.formula != "unpooled" and (self.margin or self.test.equivalence):
            key = "test.margin" if self.margin else "test.equivalence"
            yield Problem(key, f'needs formula = "unpooled"; the {self.formula} formula cannot test a margin')
        allowed = ["difference", *self.outcome_type.ratio_scales()]
        if self.margin and isinstance(self.outcome_type, MeanOutcome) and self.margin_ratio not in allowed:
            words = display.series([f'"{each.replace(" ", "-")}"' for each in allowed], "or")
            yield Problem("test.margin_scale", f"must be {words} for a {self.outcome.type} outcome")

    def _equivalence_problems(self) -> Iterator[Problem]:
        if self.margin:
            yield Problem("test.equivalence", "and margin are different aims; keep one")
        if not self.gives("test.alpha"):
            yield Problem(
                "test.alpha", "missing; with equivalence, state the level of each one-sided test (often 0.05)"
            )
        if self.solve == "effect":
            yield Problem(
                "solve", 'equivalence has no smallest effect to find; use "clusters", "cluster_size" or "power"'
            )
        low, high = self.outcome_type.effect_limits()
        if not low < self.null_hypothesis.null < high and not any(self.outcome_type.problems()):
            yield Problem("test.equivalence", "has limits that cannot occur; give them as differences in proportions")
