"""Drawing one arm of a trial: how many clusters remain, how large they are, and their outcomes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from crtplan.simulation.outcomes import Distribution, Totals
from crtplan.simulation.size_draws import draw_sizes, sampler_for
from crtplan.simulation.tabulated import draw_tabulated, table_of_totals
from crtplan.statistics.arms import Floats, Integers
from crtplan.statistics.sizes import Sizes


@dataclass(frozen=True)
class Conduct:
    """How the trial is run."""

    coin_toss: bool = False
    clusters_lost: float = 0.0
    participants_lost: float = 0.0

    def remaining(self, rng: np.random.Generator, planned: Sequence[int], replicates: int) -> Integers:
        """The clusters that each group has at the end: a row for each group, and a column for each trial."""
        counts = np.repeat(np.array(planned)[:, None], replicates, axis=1)
        if self.coin_toss:
            counts = rng.multinomial(sum(planned), np.array(planned) / sum(planned), replicates).T
        return rng.binomial(counts, 1 - self.clusters_lost) if self.clusters_lost else counts


def followed_up(sizes: Integers, counts: Integers) -> tuple[Floats, Floats]:
    """Weights of 1 for the first `counts` clusters that have anyone left in them, and sizes that are never 0."""
    present = sizes > 0
    if counts.min() < sizes.shape[1]:
        present &= (np.arange(sizes.shape[1])[:, None] < counts).T
    return present.astype(float), np.maximum(sizes, 1.0)


@dataclass(frozen=True)
class ArmDraw:
    """An arm of about this many `clusters`.

    With `condensed`, clusters of one size may be merged into fewer columns that have the same sum and sum of squares.
    """

    distribution: Distribution
    clusters: int
    sizes: Sizes
    participants_lost: float = 0.0
    condensed: bool = False

    @cached_property
    def _one_size(self) -> int | None:
        is_one = not self.participants_lost and sampler_for(self.sizes).family == "constant"
        return round(self.sizes.mean) if is_one else None

    @cached_property
    def _table(self) -> Totals | None:
        return table_of_totals(self.distribution, self._one_size) if self._one_size else None

    @property
    def _by_moments(self) -> bool:
        return self.condensed and self._one_size is not None and self.distribution.has_sufficient_moments

    @property
    def cells(self) -> int:
        """The columns that are drawn and fitted, which measures the work."""
        if self._by_moments:
            return 2
        if self.condensed and self._table:
            return min(self.clusters, len(self._table.values))
        return math.ceil(self.clusters * self.distribution.cells(self.sizes.mean))

    def draw(self, rng: np.random.Generator, counts: Integers) -> Any:
        """`counts` has each trial's number of clusters. The result is what the distribution draws."""
        if self._one_size and self._by_moments:
            return self.distribution.draw_moments(rng, counts, self._one_size)
        if self._one_size and self._table:
            return draw_tabulated(rng, self.distribution, counts, self._one_size, condensed=self.condensed)
        for_sizes, for_outcomes = rng.spawn(2)
        return self.distribution.draw(for_outcomes, *followed_up(self.draw_sizes(for_sizes, counts), counts))

    def draw_sizes(self, rng: np.random.Generator, counts: Integers) -> Integers:
        """After losses, so some may be 0."""
        return draw_sizes(rng, self.sizes, self.participants_lost, (len(counts), max(int(counts.max()), 1)))
