"""One arm's outcomes, drawn as cluster summaries and never as individuals."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from crtplan.simulation.summaries import Clusters, row_sums
from crtplan.statistics.arms import Floats
from crtplan.statistics.beta_binomial import beta_binomial_pmf

_NEGLIGIBLE = 1e-13
_LONGEST_TABLE = 1 << 18


@dataclass(frozen=True)
class Totals:
    """The possible totals of a cluster of one size, their chances, and the sum of squares to expect at each."""

    values: Floats
    chances: Floats
    within: Floats


class Distribution:
    """How one arm's clusters are drawn."""

    def draw(self, rng: np.random.Generator, weight: Floats, size: Floats) -> Any:
        """`Clusters` of these sizes, a row for each trial; `weight` is 0 for an absent cluster and else 1.

        A type with its own analyses may return whatever they read.
        """
        raise NotImplementedError

    def cells(self, size: float) -> float:
        """About how many numbers are held for one cluster of this mean size."""
        return 1

    def totals(self, size: int) -> Totals | None:
        """A table of a cluster's possible totals, which lets any number of clusters be one draw."""
        return None

    def pooled_within(
        self, rng: np.random.Generator, weight: Floats, size: Floats, mean: Floats, each: Floats
    ) -> Floats:
        """The sum of squares within clusters, from what the table expects of each."""
        return row_sums(weight, each)


@dataclass(frozen=True)
class Normal(Distribution):
    mean: float
    variance: float
    icc: float

    def draw(self, rng: np.random.Generator, weight: Floats, size: Floats) -> Clusters:
        within_variance = self.variance * (1 - self.icc)
        mean = rng.standard_normal(size.shape)
        mean *= np.sqrt(self.variance * self.icc + within_variance / size)
        mean += self.mean
        within = rng.gamma((row_sums(weight, size) - row_sums(weight)) / 2, 2 * within_variance)
        return Clusters(weight, size, mean, within)


@dataclass(frozen=True)
class BetaBinomial(Distribution):
    mean: float
    icc: float

    def draw(self, rng: np.random.Generator, weight: Floats, size: Floats) -> Clusters:
        risk: float | Floats = self.mean
        if self.icc > 1e-12:
            precision = (1 - self.icc) / self.icc
            risk = rng.beta(self.mean * precision, (1 - self.mean) * precision, size.shape)
        mean = rng.binomial(size.astype(np.int64), risk) / size
        return Clusters(weight, size, mean, row_sums(weight, size, mean, 1 - mean))

    def totals(self, size: int) -> Totals | None:
        if size > _LONGEST_TABLE:
            return None
        events = np.arange(size + 1.0)
        return _likely(events, beta_binomial_pmf(size, self.mean, self.icc), events * (1 - events / size))


@dataclass(frozen=True)
class GammaPoisson(Distribution):
    """Cluster means are gamma with variance `between`. Within a cluster the variance is `dispersion` × the mean."""

    mean: float
    between: float
    dispersion: float

    @classmethod
    def with_icc(cls, mean: float, icc: float, overdispersion: float) -> "GammaPoisson":
        overall = max(overdispersion, 1 / (1 - icc))
        return cls(mean, icc * overall * mean, max((1 - icc) * overall, 1.0))

    @property
    def _extra(self) -> float:
        return self.dispersion - 1 if self.dispersion > 1 + 1e-9 else 0.0

    @property
    def _scale(self) -> float:
        return self.between / self.mean if self.between > 1e-12 * self.mean**2 else 0.0

    def draw(self, rng: np.random.Generator, weight: Floats, size: Floats) -> Clusters:
        expected = size * (rng.gamma(self.mean / self._scale, self._scale, size.shape) if self._scale else self.mean)
        extra = self._extra
        events = rng.poisson(rng.gamma(expected / extra, extra) if extra else expected).astype(float)
        within = events * (1 - 1 / size)
        if extra:  # Given their total, the counts are Dirichlet-multinomial.
            within *= (events * extra + expected) / (extra + expected)
        mean = events / size
        return Clusters(weight, size, mean, self.pooled_within(rng, weight, size, mean, within))

    def pooled_within(
        self, rng: np.random.Generator, weight: Floats, size: Floats, mean: Floats, each: Floats
    ) -> Floats:
        """A gamma variate with the exact mean given the totals, and the relative variance of Poisson counts."""
        expected = row_sums(weight, each)
        relative = 2 * (1 - 1 / np.maximum(mean * size, 1)) / np.maximum(size - 1, 1)
        scale = np.maximum(row_sums(weight, each, each, relative) / np.maximum(expected, 1e-300), 1e-12)
        return rng.gamma(expected / scale, scale)

    def totals(self, size: int) -> Totals | None:
        """Inverts the generating functions of the total T and of Σy(y − 1) at each T."""
        scale, extra = self._scale, self._extra
        tail = self.dispersion + size * scale
        longest = size * self.mean + 12 * math.sqrt(size * self.mean * tail) + 45 * tail
        if longest > _LONGEST_TABLE:
            return None
        length = 1 << math.ceil(math.log2(longest))
        z = np.exp(-2j * np.pi * np.arange(length // 2 + 1) / length)
        s = size * (np.log1p(extra * (1 - z)) / extra if extra else 1 - z)
        generating = np.exp(-self.mean * (np.log1p(scale * s) / scale if scale else s))
        tilted = self.mean / (1 + scale * s)
        pairs = (
            size * (z / (1 + extra * (1 - z))) ** 2 * generating * tilted * (tilted * (1 + scale / self.mean) + extra)
        )
        events, chances = np.arange(float(length)), np.fft.irfft(generating)
        squares = events + np.fft.irfft(pairs) / np.maximum(chances, _NEGLIGIBLE)
        return _likely(events, chances, np.clip(squares - events**2 / size, 0, events**2 * (1 - 1 / size)))


def _likely(values: Floats, chances: Floats, within: Floats) -> Totals:
    kept = chances > _NEGLIGIBLE
    return Totals(values[kept], chances[kept] / chances[kept].sum(), within[kept])


@lru_cache(maxsize=64)
def table_of_totals(outcome: Distribution, size: int) -> Totals | None:
    return outcome.totals(size)


def draw_tabulated(rng: np.random.Generator, outcome: Distribution, counts: np.ndarray, size: int) -> Clusters:
    """Clusters of one size as one multinomial draw over their totals, whatever their number."""
    table = table_of_totals(outcome, size)
    assert table is not None
    weight = rng.multinomial(counts, table.chances).astype(float)
    seen = np.asarray(weight.any(axis=0))
    seen[0] = True
    weight = weight[:, seen]
    sizes = np.full(weight.shape, float(size))
    mean, each = (np.broadcast_to(row[seen], weight.shape) for row in (table.values / size, table.within))
    return Clusters(weight, sizes, mean, outcome.pooled_within(rng, weight, sizes, mean, each))
