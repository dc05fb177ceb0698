"""The keys and rules of a `multi-period` spec."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import Field

from crtplan.plugin import (
    LARGEST_COUNT,
    ClusterSize,
    GivenSizes,
    Group,
    ListOf,
    MarginTest,
    Problem,
    RepeatedOutcome,
    Sizes,
    Spec,
    Table,
    Unused,
    count,
)
from crtplan_multi_period.layout import MOST_PERIODS, LayoutKind, Rows, crossover, stepped_wedge


class PeriodOutcome(RepeatedOutcome):
    decay: bool = Field(
        default=False,
        title="Decay with time",
        description="Raise `cluster_autocorrelation` to the power of the number of periods apart.",
    )


class PeriodLayout(Table):
    layout: Annotated[str | Rows | None, LayoutKind()] = Field(
        default=None, description="Which sequence has which condition in each period."
    )
    sequences: Annotated[int | None, count(2, MOST_PERIODS)] = Field(
        default=None, description="The sequences of a stepped wedge."
    )
    periods: Annotated[int | None, count(1, MOST_PERIODS)] = Field(
        default=None, description="The observed periods of a crossover; 2 if absent."
    )
    transition_periods: Annotated[int, count(0, MOST_PERIODS)] = Field(
        default=0, description="Unobserved periods after each switch."
    )
    clusters_per_sequence: Annotated[int | tuple[int, ...] | None, ListOf(count(), or_one=True)] = Field(
        default=None, description="One count for all sequences, or one for each."
    )
    cluster_size: Annotated[GivenSizes | None, ClusterSize()] = Field(
        default=None,
        title="Cluster size in each period",
        description="Participants measured in a cluster in each period: one number.",
    )

    @property
    def steps(self) -> int:
        counts = self.clusters_per_sequence
        return self.sequences or (len(counts) if isinstance(counts, tuple) else 0)

    @property
    def length(self) -> int:
        """The periods, unobserved ones too. It is known before the rows are made."""
        if self.layout == "stepped-wedge":
            return self.steps + 1 + self.transition_periods
        if self.layout == "crossover":
            return (self.periods or 2) * (1 + self.transition_periods) - self.transition_periods
        return len(self.layout[0]) if self.layout else 0

    @property
    def rows(self) -> Rows:
        if self.layout == "stepped-wedge":
            return stepped_wedge(self.steps, self.transition_periods)
        if self.layout == "crossover":
            return crossover(self.periods or 2, self.transition_periods)
        return tuple(self.layout or ())


class MultiPeriodSpec(Spec):
    can_simulate = True
    outcome: PeriodOutcome
    test: MarginTest = Field(default_factory=MarginTest)
    design: PeriodLayout = Field(default_factory=PeriodLayout)

    @property
    def is_cohort(self) -> bool:
        return self.outcome.individual_autocorrelation > 0

    def groups(self) -> list[Group]:
        design = self.design
        sizes = design.cluster_size.sizes if design.cluster_size else Sizes(1.0)
        counts = design.clusters_per_sequence
        return [
            Group(sizes, each, floor=1)
            for each in (counts if isinstance(counts, tuple) else [counts] * len(design.rows))
        ]

    def default_analysis(self) -> str:
        return "mixed"

    def analyses(self) -> tuple[str, ...]:
        return ("mixed",)

    def implied(self) -> dict[str, Any]:
        design, implied = self.design, super().implied()
        if design.layout == "crossover":
            return implied | {"design.periods": design.periods or 2}
        return implied | ({"design.sequences": design.steps} if design.layout == "stepped-wedge" else {})

    def unused(self) -> Iterator[Unused]:
        yield from super().unused()
        yield Unused(
            "limits.min_clusters_per_arm",
            "has no use in a design without arms (min_total_clusters has)",
            harmless_default=True,
        )
        if self.solve in ("clusters", "cluster_size"):
            name = "clusters_per_sequence" if self.solve == "clusters" else "cluster_size"
            yield Unused(f"design.{name}", f'is what solve = "{self.solve}" is to find')
        if isinstance(self.design.layout, tuple):
            yield Unused(
                "design.transition_periods",
                "has no use with typed rows, where a dot marks a transition",
                harmless_default=True,
            )

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        design = self.design
        for name in ("icc", "icc_range", "sd", "sd_range"):
            if (values := getattr(self.outcome, name)) and not values.same:
                yield Problem(f"outcome.{name}", "this design has no arms; give one value")
        if design.cluster_size is None and self.solve != "cluster_size":
            yield Problem(
                "design.cluster_size",
                'missing; give the participants in a cluster in each period, or set solve = "cluster_size"',
            )
        elif (
            design.cluster_size
            and self.solve != "cluster_size"
            and (design.cluster_size.sizes.cv or not design.cluster_size.has_mean)
        ):
            yield Problem(
                "design.cluster_size", "the multi-period method takes clusters of one size; give a single number"
            )
        if design.clusters_per_sequence is None and self.solve != "clusters":
            yield Problem("design.clusters_per_sequence", 'missing; give it, or set solve = "clusters"')
        if design.layout is None:
            yield Problem("design.layout", f"missing; give {LayoutKind.allowed}")
        elif design.layout == "stepped-wedge" and design.steps < 2:
            yield Problem("design.sequences", "missing; a stepped wedge needs at least 2")
        elif design.length > MOST_PERIODS:
            yield Problem(
                "design.layout", f"makes {design.length:,} periods, and the limit is {MOST_PERIODS:,}; merge some"
            )
        else:
            yield from self._count_problems(len(design.rows))

    def _count_problems(self, sequences: int) -> Iterator[Problem]:
        design, counts = self.design, self.design.clusters_per_sequence
        if design.sequences not in (None, sequences):
            yield Problem("design.sequences", f"is {design.sequences}, but this layout has {sequences}; remove it")
        if design.layout == "crossover" and design.periods == 1:
            yield Problem("design.periods", "must be at least 2 in a crossover, not 1")
        if design.layout != "crossover" and design.periods not in (None, design.length):
            yield Problem(
                "design.periods",
                f"is {design.periods}, but this layout has {design.length}; remove it, or type the rows",
            )
        if isinstance(counts, tuple) and len(counts) != sequences:
            yield Problem(
                "design.clusters_per_sequence",
                f"has {len(counts)} counts for {sequences} sequences; give one, or one for each",
            )
        elif (sum(counts) if isinstance(counts, tuple) else (counts or 0) * sequences) > LARGEST_COUNT:
            yield Problem(
                "design.clusters_per_sequence", f"makes over {LARGEST_COUNT:,} clusters, the limit; give fewer"
            )
