"""Clusters of one size, drawn from a table of their possible totals."""

from functools import lru_cache

import numpy as np

from crtplan.simulation.outcomes import Distribution, Totals
from crtplan.simulation.summaries import Clusters
from crtplan.statistics.arms import Floats, Integers

_MOST_DRAWN_SINGLY = 200  # Beyond this an arm is one multinomial draw, whatever its number of clusters.


@lru_cache(maxsize=64)
def table_of_totals(outcome: Distribution, size: int) -> Totals | None:
    return outcome.totals(size)


def draw_tabulated(
    rng: np.random.Generator, outcome: Distribution, counts: Integers, size: int, *, condensed: bool = True
) -> Clusters:
    """Clusters of one size, from the table of their totals. With `condensed`, equal totals share a column."""
    table, most = table_of_totals(outcome, size), max(int(counts.max()), 1)
    assert table is not None
    for_totals, for_squares = rng.spawn(2)
    if condensed and most > max(_MOST_DRAWN_SINGLY, len(table.values) // 2):
        weight, index = _merged(for_totals.multinomial(counts, table.chances).T)
    else:
        index = table.lookup.draw(for_totals, (len(counts), most))
        weight = (np.arange(most)[:, None] < counts).T.astype(float)
        if condensed and len(table.values) <= 2 * most:
            cells = index.T * len(counts) + np.arange(len(counts))
            tally = np.bincount(cells.ravel(), weight.T.ravel(), len(table.values) * len(counts))
            weight, index = _merged(tally.reshape(-1, len(counts)))
    mean, each = (np.broadcast_to(column[index], weight.shape) for column in (table.values / size, table.within))
    sizes = np.full_like(weight, size)
    return Clusters(weight, sizes, mean, outcome.pooled_within(for_squares, weight, sizes, mean, each))


def _merged(tally: np.ndarray) -> tuple[Floats, Integers]:
    """From the clusters with each total in each trial, the columns that occur and their places in the table."""
    seen = np.flatnonzero(tally.any(axis=1)) if tally.any() else np.zeros(1, int)
    return tally[seen].astype(float).T, seen
