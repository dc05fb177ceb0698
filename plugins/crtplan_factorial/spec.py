"""The keys and rules of a `factorial` spec."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field

from crtplan.plugin import (
    GAUSSIAN,
    LARGEST_COUNT,
    SIZE_NAMES,
    ClusterSize,
    Covariates,
    GivenSizes,
    Group,
    LevelKey,
    ListOf,
    MeanOutcome,
    Outcome,
    Problem,
    Setting,
    SignificanceTest,
    Sizes,
    Spec,
    Table,
    Text,
    Unused,
    count,
    spec_key,
)
from crtplan_factorial.regression import FactorialRegression

_MOST_FACTORS = 5
_ONE_FOR_ALL = ("icc", "icc_range", "sd", "sd_range")


class FactorialOutcome(LevelKey, Outcome):
    """What is measured. Its two arms are the clusters without a factor and with it, averaged over the other factors."""


class TermTest(SignificanceTest):
    """The term that is tested, and the power wanted for it."""

    term: Literal["main", "interaction"] = spec_key(
        "What the effect is: a factor's main effect, or the interaction of two as a difference of differences.",
        "main",
        label="Term tested",
        words={"main": "a main effect", "interaction": "the interaction of two factors"},
        also=("effect", "contrast", "effect_type"),
        basic=True,
    )


class FactorialDesign(Table):
    """Numbers are those recruited, before attrition."""

    factors: Annotated[tuple[str, ...] | None, ListOf(Text())] = spec_key(
        'The two to five factors, each of which a cluster receives or does not: ["training", "feedback"].',
        label="Factors",
        also=("components", "interventions", "treatments"),
        hints=dict.fromkeys(("nfactors", "n_factors"), "factors, a list of their names"),
        basic=True,
    )
    clusters_per_cell: Annotated[int | None, count()] = spec_key(
        "Clusters that receive each combination of the factors.",
        label="{clusters} per cell",
        also=("clusters", "k", "clusters_per_arm", "clusters_per_condition", "clusters_per_group"),
        basic=True,
    )
    total_clusters: Annotated[int | None, count(4)] = spec_key(
        "Clusters in all cells, in place of `clusters_per_cell`; the cells must share it equally.",
        label="{clusters} in all",
        also=("j", "nclusters", "n_clusters", "n_total_clusters"),
        replaces=("clusters_per_cell",),
    )
    cluster_size: Annotated[GivenSizes | None, ClusterSize()] = spec_key(
        'Participants in a cluster, in every cell. With solve = "cluster_size": absent, or { cv }.',
        label="{participants} per {cluster}",
        basic=True,
        also=SIZE_NAMES["also"],
        hints=SIZE_NAMES["hints"] | {"cluster_size_sd": "cluster_size = { mean = …, sd = … }"},
    )


class FactorialSpec(Spec):
    outcome_needs = MeanOutcome
    group_noun = "cell"
    can_simulate = True
    own_analyses = (FactorialRegression,)
    never_used = (
        Unused("trial.intervention", "has no use here, since design.factors names the interventions"),
        Unused(
            "limits.min_clusters_per_arm",
            "has no use in a design of cells (min_total_clusters has)",
            harmless_default=True,
        ),
    )

    outcome: FactorialOutcome
    test: TermTest = Field(default_factory=TermTest)
    design: FactorialDesign = Field(default_factory=FactorialDesign)
    covariates: Covariates = Field(default_factory=Covariates, description="What adjustment for covariates achieves.")

    @property
    def factors(self) -> tuple[str, ...]:
        return self.design.factors or ()

    @property
    def cell_count(self) -> int:
        return 1 << min(len(self.factors), _MOST_FACTORS)  # More are refused, and must not be laid out meanwhile.

    @property
    def factor_pairs(self) -> int:
        return math.comb(len(self.factors), 2)

    @property
    def parameters(self) -> int:
        """The intercept, the main effects, the interactions of two factors, and the covariates' slopes."""
        return 1 + len(self.factors) + self.factor_pairs + self.covariates.cluster_level

    @property
    def fewest_per_cell(self) -> int:
        """That leave a degree of freedom."""
        return self.parameters // self.cell_count + 1

    @property
    def given_per_cell(self) -> int | None:
        if self.solve_kind == "clusters":
            return None
        total = self.design.total_clusters
        return self.design.clusters_per_cell or (total and total // self.cell_count)

    def groups(self) -> list[Group]:
        sizes = self.design.cluster_size.sizes if self.design.cluster_size else Sizes(1.0)
        return [Group(sizes, self.given_per_cell, floor=self.fewest_per_cell)] * self.cell_count

    def analysis_setting(self) -> Setting:
        return replace(super().analysis_setting(), adjustment=self.covariates.adjustment())

    def default_analysis(self) -> str:
        return FactorialRegression.name

    def unused(self) -> Iterator[Unused]:
        yield from super().unused()
        if self.solve_kind == "clusters":
            for name in ("clusters_per_cell", "total_clusters"):
                yield Unused(f"design.{name}", 'is what solve = "clusters" is to find')

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        for name in _ONE_FOR_ALL:
            if (values := getattr(self.outcome, name)) and not values.same:
                yield Problem(f"outcome.{name}", "must be the same in all cells with this method; give one value")
        if self.test.term == "interaction" and self.outcome_type.family is not GAUSSIAN:
            by_scale = f"the interaction of a {self.outcome.type} outcome depends on the scale, and on all four cells"
            yield Problem("test.term", f'{by_scale}; it can be sized only for a continuous one, so use "main"')
        if not self.at_cluster_level:
            yield from self._size_problems()
        if faults := list(self._factor_problems()):
            yield from faults
        elif self.solve_kind != "clusters":
            yield from self._count_problems()

    def _factor_problems(self) -> Iterator[Problem]:
        key, names = "design.factors", [name.casefold() for name in self.factors]
        if not names:
            yield Problem(key, 'missing; name the two to five factors, as in factors = ["training", "feedback"]')
        elif len(names) == 1:
            yield Problem(key, 'needs at least two factors; add one, or use method = "parallel"')
        elif len(names) > _MOST_FACTORS:
            yield Problem(key, f"has {len(names):,} factors, and the limit is {_MOST_FACTORS}; give fewer")
        elif len(set(names)) < len(names):
            yield Problem(key, "has the same name twice; give each factor its own")

    def _size_problems(self) -> Iterator[Problem]:
        key, given = "design.cluster_size", self.design.cluster_size
        if self.solve_kind == "cluster_size":
            if given and given.has_mean:
                yield Problem(key, 'is what solve = "cluster_size" is to find; remove it, or give only { cv = … }')
        elif given is None:
            yield Problem(key, 'missing; give the participants in a cluster, or set solve = "cluster_size"')
        elif not given.has_mean:
            yield Problem(f"{key}.mean", 'missing; a CV alone is only for solve = "cluster_size"')

    def _count_problems(self) -> Iterator[Problem]:
        cells, per_cell, total = self.cell_count, self.given_per_cell, self.design.total_clusters
        key = "design.clusters_per_cell" if self.design.clusters_per_cell or not total else "design.total_clusters"
        if per_cell is None:
            yield Problem(key, 'missing; give it or total_clusters, or set solve = "clusters"')
        elif total and total != per_cell * cells and self.design.clusters_per_cell:
            clash = f"is {total}, but {cells} cells of {per_cell} make {per_cell * cells}"
            yield Problem("design.total_clusters", f"{clash}; keep one")
        elif total and total % cells:
            yield Problem(key, f"{total} does not split equally among {cells} cells; give a multiple of {cells}")
        elif per_cell < self.fewest_per_cell:
            none_left = f"{per_cell * cells} clusters leave no degree of freedom after {self.parameters} parameters"
            least = self.fewest_per_cell
            yield Problem(key, f"{none_left}; give at least {least} in each cell, which is {least * cells} in all")
        elif per_cell * cells > LARGEST_COUNT:
            yield Problem(key, f"makes over {LARGEST_COUNT:,} clusters, the limit; give fewer")
