"""Drawing clusters and their period means.

Each kind of draw has its own stream, and takes the first cluster of every sequence before the second of any. A design
with one more cluster in each sequence then begins with the same draws.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Protocol

import numpy as np

from crtplan.plugin import Floats
from crtplan.simulation.period_summaries import square_root
from crtplan_multi_period.correlations import Correlations, over_time
from crtplan_multi_period.simulation.copula import Quantiles


class Events(Protocol):
    """A discrete outcome as true means that vary between clusters, and events that are drawn given those."""

    def variance(self, mean: float) -> float: ...

    def true_means(self, mean: float, variance: float, chances: Floats) -> Floats: ...

    def totals(self, rng: np.random.Generator, true_means: Floats, sizes: np.ndarray) -> Floats: ...


@dataclass(frozen=True, eq=False)
class NormalMeans:
    """`expected`, the treatment `x` and the unit standard deviation `spread` are by sequence and period."""

    assumed: Correlations
    x: Floats
    expected: Floats
    spread: Floats

    @cached_property
    def _roots(self) -> tuple[Floats, Floats]:
        periods = self.x.shape[1]
        return square_root(self.assumed.between(periods)), square_root(self.assumed.within(periods))

    def draw(self, rng: np.random.Generator, sizes: Floats) -> tuple[Floats, Floats]:
        """The means and their sizes, each by place in the sequence, sequence, period and replicate."""
        for_clusters, for_participants, for_effects = rng.spawn(3)
        between, within = self._roots
        means = within @ for_participants.standard_normal(sizes.shape) / np.sqrt(np.where(sizes > 0, sizes, 1))
        means += between @ for_clusters.standard_normal(sizes.shape)
        if self.assumed.effect_variance:
            effects = for_effects.normal(0, np.sqrt(self.assumed.effect_variance), sizes[:, :, :1].shape)
            means += effects * self.x[:, :, None]
        return self.expected[:, :, None] + self.spread[:, :, None] * means, sizes


@dataclass(frozen=True, eq=False)
class RealTotals:
    """Events among different participants in each period. `effect_sd` is η on the outcome's own scale."""

    events: Events
    assumed: Correlations
    x: Floats
    expected: Floats
    effect_sd: float

    @cached_property
    def _spread(self) -> Floats:
        return np.asarray(np.sqrt(np.vectorize(self.events.variance)(self.expected)))

    def _covariance(self, share: float) -> Floats:
        """That of the true means, by sequence and two periods, where this share of the variance is common to them."""
        correlation = over_time(self.x.shape[1], self.assumed.cluster, decay=self.assumed.decay)
        return share * correlation * _outer(self._spread) + self.effect_sd**2 * _outer(self.x)

    @cached_property
    def _quantiles(self) -> Quantiles:
        variances = (1 - self.assumed.within_share) * self._spread**2 + (self.effect_sd * self.x) ** 2
        cells = np.column_stack([self.expected.ravel(), variances.ravel()])
        distinct, kinds = np.unique(cells, axis=0, return_inverse=True)
        functions: Sequence[Callable[[Floats], Floats]] = [partial(self.events.true_means, *each) for each in distinct]
        return Quantiles(functions, kinds.reshape(self.x.shape))

    @cached_property
    def _roots(self) -> list[Floats]:
        """Of the scores' covariance: the part that a cluster shares, then any that is each subcluster's own."""
        whole = self._quantiles.correlation_for(self._covariance(1 - self.assumed.within_share))
        roots = [square_root(whole)]
        if self.assumed.subclusters > 1:
            shared = self._quantiles.correlation_for(self._covariance(self.assumed.icc))
            roots = [square_root(shared), square_root(whole - shared)]
        lengths = np.sqrt(sum((root**2).sum(axis=2, keepdims=True) for root in roots))
        return [(root / np.maximum(lengths, 1e-300))[:, None] for root in roots]

    def draw(self, rng: np.random.Generator, sizes: Floats) -> tuple[Floats, Floats]:
        """As for normal means. A size that is not whole is rounded up or down at random, keeping its mean."""
        for_clusters, for_subclusters, for_rounding, for_events = rng.spawn(4)
        each = sizes[:, :, None] / self.assumed.subclusters
        shape = (*sizes.shape[:2], self.assumed.subclusters, *sizes.shape[2:])
        scores = self._roots[0] @ for_clusters.standard_normal(each.shape)
        if self.assumed.subclusters > 1:
            scores = scores + self._roots[1] @ for_subclusters.standard_normal(shape)
        whole = np.broadcast_to(each.astype(np.int64), shape)
        if (whole[:, :, :1] != each).any():
            whole = (each + for_rounding.random(shape)).astype(np.int64)
        totals = self.events.totals(for_events, self._quantiles.at(scores), whole).sum(axis=2)
        measured = whole.sum(axis=2, dtype=float)
        return totals / np.maximum(measured, 1), measured


def _outer(rows: Floats) -> Floats:
    return rows[:, :, None] * rows[:, None, :]
