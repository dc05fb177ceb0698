"""The scales on which means are compared, and how a variance follows its mean."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

Elementwise = Callable[[Any], Any]  # Of a number or an array.


@dataclass(frozen=True)
class Link:
    """A scale: `of` takes a mean to it, `inverse` brings it back, and `slope` is the derivative of `of`."""

    name: str
    of: Elementwise
    inverse: Elementwise
    slope: Elementwise

    def contrast(self, control: float, intervention: float) -> float:
        return float(self.of(intervention) - self.of(control))

    def variance(self, mean: float, variance: float) -> float:
        """A variance about this mean, carried to this scale by the delta method."""
        return float(variance * self.slope(mean) ** 2)


IDENTITY = Link("identity", lambda mean: mean, lambda value: value, lambda mean: 1.0)
LOG = Link("log", np.log, np.exp, lambda mean: 1 / mean)
LOGIT = Link("logit", special.logit, special.expit, lambda mean: 1 / (mean * (1 - mean)))


@dataclass(frozen=True)
class Family:
    """What a generalised linear model needs: the usual link, and the variance at a mean up to a constant."""

    link: Link
    variance: Elementwise


GAUSSIAN = Family(IDENTITY, np.ones_like)
BINOMIAL = Family(LOGIT, lambda mean: mean * (1 - mean))
POISSON = Family(LOG, lambda mean: mean)
