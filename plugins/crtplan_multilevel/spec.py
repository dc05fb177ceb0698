"""The rules of a `multilevel` spec, and the analysis that its formula assumes."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import ClassVar

from pydantic import Field

from crtplan.plugin import (
    GAUSSIAN,
    FreeCount,
    Group,
    MarginTest,
    MeanOutcome,
    Problem,
    Setting,
    Sizes,
    TwoArmSpec,
    Unused,
    display,
)
from crtplan_multilevel.keys import MultilevelCovariates, MultilevelDesign, MultilevelOutcome, MultilevelWords

# The other analyses model the participants, and would overlook the subclusters.
_OF_CLUSTER_SUMMARIES = ("cluster-t", "welch-t", "cluster-regression")
_NEEDS_ONE_ICC = "is for a design with one ICC, and this has two (try outcome.icc_range or [sensitivity])"
_INNER_COUNTS = {"subclusters": "the subclusters in a cluster", "subcluster_size": "the participants in a subcluster"}


class MultilevelSpec(TwoArmSpec):
    """The size of each of its groups is that of a subcluster."""

    solves = ("clusters", "subclusters", "subcluster_size", "effect", "power")
    solved_as: ClassVar[Mapping[str, str]] = {"subcluster_size": "cluster_size"}
    outcome_needs = MeanOutcome
    size_label = "{participants} per {subcluster}"
    can_simulate = True
    never_used = (
        Unused("design.cluster_size", "follows from design.subclusters and design.subcluster_size here"),
        Unused("outcome.icc_prior", _NEEDS_ONE_ICC),
        Unused("test.assurance", _NEEDS_ONE_ICC),
    )

    trial: MultilevelWords = Field(default_factory=MultilevelWords)
    outcome: MultilevelOutcome
    test: MarginTest = Field(default_factory=MarginTest)
    design: MultilevelDesign = Field(default_factory=MultilevelDesign)
    covariates: MultilevelCovariates = Field(
        default_factory=MultilevelCovariates, description="What adjustment for covariates achieves."
    )

    def groups(self) -> list[Group]:
        sizes = Sizes(self.design.subcluster_size or 1.0)
        return [replace(arm, sizes=sizes) for arm in super().groups()]

    def free_counts(self) -> list[FreeCount]:
        return [FreeCount("subclusters", "{subclusters} per {cluster}", self.design.subclusters)]

    def analysis_setting(self) -> Setting:
        return replace(super().analysis_setting(), adjustment=self.covariates.adjustment())

    def analyses(self) -> tuple[str, ...]:
        return tuple(name for name in super().analyses() if name in _OF_CLUSTER_SUMMARIES)

    def default_analysis(self) -> str:
        if self.covariates.are_used:
            return "cluster-regression"
        sd, is_discrete = self.outcome.sd or self.outcome.sd_range, self.outcome_type.family is not GAUSSIAN
        return "welch-t" if (sd and not sd.same) or (is_discrete and self.ratio != 1) else "cluster-t"

    def unused(self) -> Iterator[Unused]:
        yield from super().unused()
        if self.solve in _INNER_COUNTS:
            yield Unused(f"design.{self.solve}", f'is what solve = "{self.solve}" is to find')

    def size_problems(self) -> Iterator[Problem]:
        for name, meaning in _INNER_COUNTS.items():
            if self.solve != name and getattr(self.design, name) is None:
                yield Problem(f"design.{name}", f'missing; give {meaning}, or set solve = "{name}"')

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        for name in ("icc", "icc_range"):
            if (values := getattr(self.outcome, name)) and not values.same:
                yield Problem(f"outcome.{name}", "must be the same in both arms with this method; give one value")
        yield from self._subcluster_problems()

    def _subcluster_problems(self) -> Iterator[Problem]:
        outcome = self.outcome
        within, share = outcome.subcluster_icc, outcome.subcluster_share
        icc = outcome.icc.control if outcome.icc else 0.0
        top = outcome.icc_range.control[1] if outcome.icc_range else 0.0
        if within is None and share is None:
            yield Problem(
                "outcome.subcluster_icc",
                "missing; give the correlation between participants in one subcluster, or subcluster_share, the "
                "share of the variance between the subclusters of a cluster",
            )
        elif within is not None and share is not None:
            yield Problem("outcome.subcluster_share", "and subcluster_icc say the same thing in two ways; keep one")
        elif within is not None and within < icc:
            yield Problem(
                "outcome.subcluster_icc",
                f"{display.exact(within)} is below icc, {display.exact(icc)}, which it includes; if it is the share "
                f"of the variance between subclusters, write subcluster_share = {display.exact(within)} instead",
            )
        elif within is not None and within < top:
            yield Problem(
                "outcome.icc_range",
                f"reaches {display.exact(top)}, but icc cannot exceed subcluster_icc, {display.exact(within)}; narrow "
                "it, or give subcluster_share in place of subcluster_icc, so that the two rise together",
            )
        elif share is not None and share + max(icc, top) >= 1:
            yield Problem(
                "outcome.subcluster_share",
                f"{display.exact(share)} and an icc of {display.exact(max(icc, top))} leave no variance within "
                "subclusters; lower one, so that their sum is below 1",
            )
