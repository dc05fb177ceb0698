"""The keys and rules of an `unequal-allocation` spec."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import Field

from crtplan.plugin import (
    Arms,
    Design,
    MarginTest,
    Problem,
    RatioOrOptimal,
    TwoArmSpec,
    Unused,
    arm_shares,
    count,
    spec_key,
    whole_ratio,
)


class UnequalDesign(Design):
    allocation_ratio: RatioOrOptimal = None
    total_clusters: Annotated[int | None, count(4)] = spec_key(
        'Clusters in both arms, for solve = "design" to share out.', label="{clusters} in all"
    )
    total_participants: Annotated[int | None, count(4, 10**12)] = Field(
        default=None,
        title="Most participants",
        description="The most participants. With no target, power is maximised within it.",
    )
    participant_ratio: float | None = Field(
        default=None,
        ge=0.001,
        le=1000,
        description="Intervention participants to each control one, kept as nearly as a whole size allows.",
    )
    rounding: Literal["exact", "published"] = Field(
        default="exact", description="The exact whole-number optimum, or the paper's recipe."
    )


class UnequalSpec(TwoArmSpec):
    can_simulate = True
    solves = ("clusters", "cluster_size", "effect", "power", "design")
    outcome_types = ("continuous",)
    default_distribution = "normal"

    test: MarginTest = Field(default_factory=MarginTest)
    design: UnequalDesign = Field(default_factory=UnequalDesign)

    @property
    def optimises_ratio(self) -> bool:
        ratio = self.design.allocation_ratio
        return self.design.clusters_per_arm is None and (
            ratio == "optimal" or (ratio is None and self.solve == "design")
        )

    @property
    def fixed_sizes(self) -> Arms[float | None]:
        return Arms(
            *(each.sizes.mean if each and each.has_mean else None for each in self.design.cluster_size or (None, None))
        )

    @property
    def fixed_clusters(self) -> Arms[int] | None:
        """Each arm's clusters, if the spec leaves no choice."""
        total = self.design.total_clusters
        if total and not self.optimises_ratio and not self.design.clusters_per_arm:
            return Arms(*(round(total * share) for share in arm_shares(self.ratio)))
        return self.design.clusters_per_arm

    @property
    def needs_target(self) -> bool:
        return super().needs_target and not (self.solve == "design" and self.design.total_participants)

    def default_analysis(self) -> str:
        return "cluster-t"

    def implied(self) -> dict[str, Any]:
        return super().implied() | ({"design.allocation_ratio": "optimal"} if self.optimises_ratio else {})

    def unused(self) -> Iterator[Unused]:
        yield from super().unused()
        if self.solve != "design":
            yield Unused("design.total_clusters", 'is for solve = "design" (a given design has clusters_per_arm)')
            for name in ("total_participants", "participant_ratio", "rounding"):
                yield Unused(f"design.{name}", 'is only for solve = "design"', harmless_default=True)

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        if self.solve == "design":
            yield from self._design_problems()
            if self.design.rounding == "published":
                yield from self._recipe_problems()

    def _design_problems(self) -> Iterator[Problem]:
        design, total = self.design, self.design.total_clusters
        both_sizes = None not in self.fixed_sizes
        if total and design.clusters_per_arm and total != sum(design.clusters_per_arm):
            yield Problem(
                "design.total_clusters",
                f"is {total}, but clusters_per_arm adds up to {sum(design.clusters_per_arm)}; keep one",
            )
        if not (total or design.clusters_per_arm or self.limits.max_total_clusters or both_sizes):
            yield Problem(
                "design.total_clusters",
                "missing; with no bound on clusters, the fewest participants are always in clusters of one. Give "
                "total_clusters, clusters_per_arm or limits.max_total_clusters",
            )
        if self.fixed_clusters and both_sizes:
            yield Problem("solve", 'the clusters and both sizes are fixed, so nothing is left to design; use "power"')
        if not self.optimises_ratio and not design.clusters_per_arm:
            block = sum(whole_ratio(self.ratio) or ())
            if not block:
                yield Problem("design.allocation_ratio", "must be a ratio of small whole numbers, such as 1, 1.5 or 2")
            elif total and total % block:
                yield Problem(
                    "design.total_clusters",
                    f"{total} does not split in this allocation_ratio; give a multiple of {block}",
                )

    def _recipe_problems(self) -> Iterator[Problem]:
        design = self.design
        if not (design.total_clusters or design.clusters_per_arm):
            yield Problem("design.rounding", '"published" starts from total_clusters or clusters_per_arm; give one')
        for name in ("cluster_size", "total_participants"):
            if getattr(design, name):
                yield Problem(f"design.{name}", 'has no place in the published recipe; use rounding = "exact"')
