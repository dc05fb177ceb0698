"""The keys and rules of a `parallel` spec."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from crtplan.plugin import (
    BINOMIAL,
    GAUSSIAN,
    LARGEST_APPROXIMABLE_CV,
    Design,
    MarginTest,
    Number,
    OutcomeType,
    PositiveMean,
    Problem,
    RepeatedOutcome,
    Table,
    TwoArmSpec,
    Unused,
    count,
    spec_key,
)

_EXPLAINED = Number(at_least=0, below=1, fraction=True)


class ParallelOutcome(RepeatedOutcome):
    between_cluster_cv: Annotated[float | None, Number(at_least=0, at_most=3, fraction=True)] = spec_key(
        "Hayes and Bennett's k, instead of `icc`: the CV of true proportions or rates (within pairs, if matched).",
        label="Coefficient of variation between clusters",
        also=("k", "km", "k_m", "cv", "cvb"),
        replaces=("icc", "icc_range"),
        needs=PositiveMean,
        wants_source=True,
    )


class ParallelTest(MarginTest):
    formula: Literal["unpooled", "pooled", "fleiss", "arcsine"] = Field(
        default="unpooled", description="The formula for a binary outcome."
    )


class ParallelLayout(Design):
    size_adjustment: Literal["weighted", "efficient"] = Field(
        default="weighted",
        description="For varying sizes: clusters weighted by their size, or by their precision as in a mixed model.",
    )
    baseline: Literal["ancova", "change"] | None = Field(
        default=None,
        title="Use of the baseline",
        description="Adjust for a baseline measurement, or analyse the change from it.",
    )
    matched: bool = Field(
        default=False, title="Matched pairs", description="Clusters are matched in pairs. Needs `between_cluster_cv`."
    )


class Covariates(Table):
    r2_individual: Annotated[float, _EXPLAINED] = Field(
        default=0.0,
        title="Variance within clusters explained",
        description="The share of the variance within clusters that covariates explain.",
    )
    r2_cluster: Annotated[float, _EXPLAINED] = Field(
        default=0.0,
        title="Variance between clusters explained",
        description="The share of the variance between clusters that they explain.",
    )
    cluster_level: Annotated[int, count(0, 10_000)] = Field(
        default=0,
        title="Cluster-level covariates",
        description="How many are at cluster level; each costs a degree of freedom.",
    )


class ParallelSpec(TwoArmSpec):
    can_simulate = True
    outcome_needs = OutcomeType
    varying_sizes = True

    outcome: ParallelOutcome
    test: ParallelTest = Field(default_factory=ParallelTest)
    design: ParallelLayout = Field(default_factory=ParallelLayout)
    covariates: Covariates = Field(default_factory=Covariates, description="What adjustment for covariates achieves.")

    @property
    def uses_cv(self) -> bool:
        return self.outcome.between_cluster_cv is not None

    @property
    def adjusts(self) -> bool:
        return bool(self.covariates.r2_individual or self.covariates.r2_cluster or self.covariates.cluster_level)

    @property
    def needs_icc(self) -> bool:
        return not self.uses_cv

    @property
    def distribution(self) -> str:
        return self.test.distribution or ("normal" if self.uses_cv else "t")

    def default_analysis(self) -> str:
        if own := self.outcome_type.own_analyses:
            return own[0].name
        return "mixed" if self.outcome_type.family is GAUSSIAN else "cluster-t"

    def unused(self) -> Iterator[Unused]:
        yield from super().unused()
        is_proportion = self.outcome_type.family is BINOMIAL
        if not is_proportion and self.outcome_type.test_keys is None:
            yield Unused("test.formula", "is for a binary outcome", harmless_default=True)
        if not isinstance(self.outcome_type, PositiveMean):
            yield Unused("outcome.between_cluster_cv", "is for a binary or count outcome; this one takes icc")
        elif self.uses_cv:
            for key in ("outcome.icc", "outcome.icc_range"):
                yield Unused(key, "and between_cluster_cv each describe the clustering, and only one can")
            covariates = (f"covariates.{name}" for name in Covariates.model_fields)
            formula = ["test.formula"] if is_proportion else []
            for key in ("design.size_adjustment", "design.baseline", *formula, *covariates):
                yield Unused(
                    key,
                    "has no place in Hayes and Bennett's formula, which between_cluster_cv selects",
                    harmless_default=True,
                )
        if not self.uses_cv:
            yield Unused("design.matched", "needs outcome.between_cluster_cv in place of an ICC", harmless_default=True)
        if self.design.baseline is None:
            for name in ("cluster_autocorrelation", "individual_autocorrelation"):
                yield Unused(f"outcome.{name}", "has no use without design.baseline", harmless_default=True)

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        design = self.design
        cv = max((each.sizes.cv for each in design.cluster_size or () if each), default=0)
        if cv and self.uses_cv:
            yield Problem(
                "design.cluster_size", "Hayes and Bennett's formula takes one size; give the harmonic mean of the sizes"
            )
        if design.size_adjustment == "efficient" and cv > LARGEST_APPROXIMABLE_CV:
            too_spread = f"this approximation is meaningless for a CV of {cv:.3g} (above {LARGEST_APPROXIMABLE_CV:.3g})"
            yield Problem("design.size_adjustment", f'{too_spread}; use "weighted"')
        if design.matched and self.ratio != 1:
            yield Problem("design.matched", "pairs need as many clusters in each arm; make the arms equal")
        if self.margin and self.test.formula != "unpooled":
            yield Problem(
                "test.margin", f'needs formula = "unpooled"; the {self.test.formula} formula cannot test a margin'
            )
        adjustments = {
            "design.baseline": design.baseline,
            "[covariates]": self.adjusts,
            "design.matched": design.matched,
        }
        for name in (name for name, used in adjustments.items() if used and self.simulation):
            yield Problem(
                "simulation",
                f"the simulated analyses leave out {name}, and would report a false shortfall; remove one of them",
            )
