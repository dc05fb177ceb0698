"""The keys of a `parallel` spec."""

from typing import Annotated, Any, Literal

from crtplan.plugin import (
    FRACTION,
    Arms,
    Design,
    LevelKey,
    MarginTest,
    MeanOutcome,
    Number,
    PerArm,
    PositiveMean,
    RepeatedOutcome,
    Table,
    spec_key,
)
from crtplan_parallel.equivalence import LimitsKind

_SHARE = Number(at_least=0, at_most=1, fraction=True)


class ParallelOutcome(LevelKey, RepeatedOutcome):
    between_cluster_cv: Annotated[float | None, Number(at_least=0, at_most=3, fraction=True)] = spec_key(
        "Hayes and Bennett's k, instead of `icc`: the CV of true proportions or rates (within pairs, if matched).",
        label="Coefficient of variation between {clusters}",
        also=("k", "km", "k_m", "cv", "cvb"),
        replaces=("icc", "icc_range", "icc_prior"),
        needs=PositiveMean,
        wants_source=True,
    )
    matching_correlation: Annotated[float | None, FRACTION] = spec_key(
        "The correlation between the true means of a matched pair. `design.matched` with an `icc` needs it.",
        label="Correlation within matched pairs",
        also=("rho_m", "rhom", "pair_correlation", "matching"),
        wants_source=True,
    )


class ParallelTest(MarginTest):
    formula: Literal["unpooled", "pooled", "fleiss", "arcsine"] = spec_key(
        "The formula for a binary outcome.",
        "unpooled",
        label="Variance of the difference",
        words={
            "unpooled": "each arm's own",
            "pooled": "pooled over the arms",
            "fleiss": "pooled under the null hypothesis, and each arm's own under the alternative",
            "arcsine": "on the arcsine scale",
        },
        needs=PositiveMean,
    )
    margin_scale: Literal["difference", "risk-ratio", "odds-ratio", "rate-ratio", "hazard-ratio"] = spec_key(
        "What `margin` is. A ratio is given as itself, such as 1.25 or 0.8.",
        "difference",
        label="Scale of the margin",
        words={name: name.replace("-", " ") for name in ("risk-ratio", "odds-ratio", "rate-ratio", "hazard-ratio")},
        needs=PositiveMean,
    )
    equivalence: Annotated[tuple[float, float] | None, LimitsKind()] = spec_key(
        "The limits of equivalence for the difference. Needs `alpha`, that of each one-sided test.",
        label="Limits of equivalence",
        also=("tost", "equivalence_margin", "theta1", "theta2"),
        replaces=("margin",),
        needs=MeanOutcome,
        wants_source=True,
    )


class ParallelLayout(Design):
    size_adjustment: Literal["weighted", "efficient"] = spec_key(
        "For varying sizes: clusters weighted by their size, or by their precision as in a mixed model.",
        "weighted",
        label="Allowance for varying sizes",
        words={"weighted": "{clusters} weighted by size", "efficient": "{clusters} weighted by precision"},
    )
    baseline: Literal["ancova", "change"] | None = spec_key(
        "Adjust for a baseline measurement, or analyse the change from it.",
        label="Allowance for a baseline measurement",
        words={"ancova": "adjustment by analysis of covariance", "change": "analysis of the change from baseline"},
        also=("pretest", "pre_post", "ancova"),
    )
    matched: bool = spec_key(
        "Clusters are matched in pairs. Needs `outcome.matching_correlation`, or `between_cluster_cv`.",
        False,
        label="Matching of {clusters}",
        words={True: "matched pairs", False: "no matching"},
        also=("paired", "pairs", "pair_matched"),
    )


class UptakeKind(PerArm):
    """One number is the intervention arm's alone."""

    @property
    def allowed(self) -> str:
        return f"{self.each.allowed} for the intervention arm, or {{ control, intervention }}"

    def read(self, value: Any) -> Arms[float]:
        control, intervention = super().read(value if isinstance(value, dict) else {"intervention": _SHARE.read(value)})
        return Arms(control or 0.0, 1.0 if intervention is None else intervention)

    def write(self, value: Arms[float]) -> Any:
        return {arm: _SHARE.write(share) for arm, share in value._asdict().items()}

    def spread(self, written: Any, part: str) -> Any:
        return written if written is None else self.write(self.read(written))

    def varied(self, written: Any, value: Any) -> Any:
        """One number moves the intervention arm's, and leaves any contamination as it is."""
        return {**written, "intervention": value} if written and not isinstance(value, dict) else value


class Adherence(Table):
    uptake: Annotated[Arms[float] | None, UptakeKind(_SHARE, partial=True)] = spec_key(
        "The share of each arm that really receives the intervention: 0 in control and 1 in the other, if absent.",
        label="Share who receive the intervention",
        percent=True,
        also=("compliance", "adherence", "take_up", "takeup"),
        hints=dict.fromkeys(("contamination", "drop_in"), "uptake = { control = …, intervention = … }"),
        needs=MeanOutcome,
        wants_source=True,
    )
