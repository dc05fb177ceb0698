"""Exponential times, joined within a cluster by a Clayton copula on their survival functions.

Given its gamma frailty Z of shape 1/θ, a cluster's participants survive to t with probability exp(−Z(e^(θλt) − 1)).
Over all clusters that is e^(−λt), so the hazard ratio between arms is marginal.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from crtplan.plugin import Arms, Distribution, Floats, InvalidInput, crossing, display
from crtplan_survival.cox import Exits
from crtplan_survival.times import Times

_WEAKEST = 1e-7  # θ for no dependence, which leaves an ICC far below any that matters.
_STRONGEST = 1e12
_ENTRY_NODES = 32
_CELLS_A_CLUSTER = 3  # Its frailty and its count cost about as much as this many exits.


@dataclass(frozen=True)
class Clayton(Distribution):
    """One arm, with θ as its `dependence`."""

    times: Times
    dependence: float

    def cells(self, size: float) -> float:
        return _CELLS_A_CLUSTER + size * (1 if self.times.accrual else self.times.event_probability)

    def draw(self, rng: np.random.Generator, weight: Floats, size: Floats) -> Exits:
        """Those who are followed to the very end are only counted, so a rare event is cheap in a large trial."""
        times, rate = self.times, self.dependence * self.times.hazard
        for_frailty, for_counts, for_events, for_entry = rng.spawn(4)
        sizes = np.ascontiguousarray((weight * size).T, dtype=np.int64)
        log_frailty = self._log_frailty(for_frailty, sizes.shape)
        chance = np.ones(sizes.shape) if times.accrual else _chance_of_event(log_frailty, rate * times.follow_up)
        counts = for_counts.binomial(sizes, chance)

        def of_each_exit(by_cluster: Floats) -> Floats:
            return np.repeat(by_cluster.ravel(), counts.ravel())

        # The inverse of a cluster's distribution function, at a uniform variate below its chance.
        exponential = -np.log(1 - of_each_exit(chance) * for_events.random(counts.sum()))
        time = (np.log(of_each_exit(np.exp(log_frailty)) + exponential) - of_each_exit(log_frailty)) / rate
        if not times.accrual:
            return Exits(sizes, counts, time, np.ones(len(time), bool))
        followed = for_entry.uniform(times.follow_up, times.longest, len(time))
        return Exits(sizes, counts, np.minimum(time, followed), time < followed)

    def _log_frailty(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        """A gamma variate of small shape underflows, so this uses Gamma(a) = Gamma(a + 1)·U^(1/a)."""
        for_gamma, for_power = rng.spawn(2)
        larger = for_gamma.standard_gamma(1 / self.dependence + 1, shape)
        return np.log(larger) - self.dependence * for_power.standard_exponential(shape)


def _chance_of_event(log_frailty: Floats, exponent: float) -> Floats:
    """1 − exp(−Z(e^exponent − 1)), which is 1 long before anything overflows."""
    log_hazard = log_frailty + exponent + np.log(-np.expm1(-exponent))
    return np.asarray(-np.expm1(-np.exp(np.minimum(log_hazard, 10))))


@lru_cache(maxsize=64)
def clayton_arms(times: Arms[Times], icc: Arms[float]) -> Arms[Distribution]:
    """One ICC gives both arms one dependence, and holds on average over them. Two each hold in their own arm."""
    if icc.same:
        shared = _dependence_for(times, icc.control)
        return Arms(*(Clayton(each, shared) for each in times))
    return Arms(*(Clayton(each, _dependence_for([each], own)) for each, own in zip(times, icc, strict=True)))


def _dependence_for(arms: Sequence[Times], icc: float) -> float:
    def mean_icc(dependence: float) -> float:
        return sum(indicator_icc(each, dependence) for each in arms) / len(arms)

    if icc == 0:
        return _WEAKEST
    guess = icc / (1 - icc) / max(each.event_probability for each in arms)
    if found := crossing(mean_icc, icc, guess=guess, low=_WEAKEST, high=_STRONGEST):
        return found
    most = display.significant(mean_icc(_STRONGEST), 2, outward=False)
    raise InvalidInput(
        f"with these times and independent entry, the event indicator's ICC cannot be simulated above {most}; "
        "lower outcome.icc, shorten outcome.accrual, or remove [simulation]",
        key="outcome.icc",
    )


def indicator_icc(times: Times, dependence: float) -> float:
    """The correlation between two participants' event indicators, over the times at which each may enter."""
    nodes, weights = _entry_rule(_ENTRY_NODES if times.accrual else 1)
    cumulative = times.hazard * (times.follow_up + times.accrual * nodes)
    low, high = np.minimum.outer(cumulative, cumulative), np.maximum.outer(cumulative, cumulative)
    # Both survive with probability e^(−high − extra), against e^(−high − low) if they were independent.
    extra = np.log1p(np.exp(dependence * (low - high)) * -np.expm1(-dependence * low)) / dependence
    least = cumulative.min()  # Taken out of both terms of the ratio, which would underflow where all have the event.
    covariance = weights @ (np.exp(least - high - extra) * -np.expm1(extra - low)) @ weights
    variance = (weights @ np.exp(least - cumulative)) * (weights @ -np.expm1(-cumulative))
    return float(covariance / variance)


@lru_cache
def _entry_rule(count: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre on (0, 1)."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2
