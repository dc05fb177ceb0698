"""Whole-number cluster sizes with a given mean and spread."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from crtplan.statistics.arms import Integers
from crtplan.statistics.sizes import Sizes

Family = Literal["constant", "range", "list", "two-point", "mixture", "shifted", "truncated"]


@dataclass(frozen=True)
class SizeSampler:
    """`shape` and `scale` are a negative binomial's; `share` is the Poisson part of a mixture."""

    sizes: Sizes
    family: Family
    shape: float = 0.0
    scale: float = 0.0
    share: float = 0.0

    def draw(self, rng: np.random.Generator, dimensions: tuple[int, int]) -> Integers:
        mean, values = self.sizes.mean, self.sizes.values
        if self.family == "constant":
            return np.full(dimensions, round(mean))
        if isinstance(values, range):
            return rng.integers(values.start, values.stop, dimensions)
        if values is not None:
            return np.asarray(rng.choice(np.array(values), dimensions))
        if self.family == "shifted":
            return 1 + rng.poisson(rng.gamma(self.shape, self.scale, dimensions))
        if self.family == "truncated":
            return self._zero_truncated(rng, dimensions)
        nearest = math.floor(mean) + (rng.random(dimensions) < mean % 1)
        if self.family == "two-point":
            return nearest
        return np.where(rng.random(dimensions) < self.share, 1 + rng.poisson(mean - 1, dimensions), nearest)

    def _zero_truncated(self, rng: np.random.Generator, dimensions: tuple[int, int]) -> Integers:
        # A negative binomial is a Poisson process of log-series jumps. Drawing the first jump's time, given that
        # there is one, truncates it at zero without rejection.
        rate = self.shape * math.log1p(self.scale)
        first = -np.log1p(rng.random(dimensions) * math.expm1(-rate)) / rate
        rest = rng.poisson(rng.gamma(self.shape * np.maximum(1 - first, 0), self.scale))
        return rng.logseries(self.scale / (1 + self.scale), dimensions) + rest


@lru_cache(maxsize=2048)
def sampler_for(sizes: Sizes) -> SizeSampler:
    """The zero-truncated negative binomial where one has these moments, else another distribution that has."""
    mean, variance = sizes.mean, (sizes.mean * sizes.cv) ** 2
    if mean == 1 or (variance == 0 and mean == round(mean)):
        return SizeSampler(sizes, "constant")
    if sizes.values is not None:
        return SizeSampler(sizes, "range" if isinstance(sizes.values, range) else "list")
    least_variance = mean % 1 * (1 - mean % 1)
    if variance <= least_variance:
        return SizeSampler(sizes, "two-point")

    excess = variance / mean + mean - 1  # E[n(n − 1)]/E[n], which truncation leaves at (shape + 1)·scale.

    def gap(log_shape: float) -> float:
        shape = math.exp(log_shape)
        scale = excess / (shape + 1)
        return shape * scale / -math.expm1(-shape * math.log1p(scale)) - mean

    if gap(-25) < 0 < gap(30):
        from scipy import optimize

        shape = math.exp(optimize.brentq(gap, -25, 30))
        return SizeSampler(sizes, "truncated", shape, excess / (shape + 1))
    if variance > mean - 1:
        scale = variance / (mean - 1) - 1
        return SizeSampler(sizes, "shifted", (mean - 1) / scale, scale)
    return SizeSampler(sizes, "mixture", share=(variance - least_variance) / (mean - 1 - least_variance))
