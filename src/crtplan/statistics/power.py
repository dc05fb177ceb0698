"""Power of a Wald test, with normal or t quantiles."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from crtplan.statistics.arms import Floats

_NORMAL_BEYOND_DF = 1e8
_LARGEST_SAFE_SHIFT = 1e3  # scipy's noncentral t is slow or NaN far beyond this.


@lru_cache(maxsize=256)
def quantile(tail: float, df: float | None = None) -> float:
    """The value that a standard normal, or a t variate with `df` degrees of freedom, exceeds with chance `tail`."""
    return -float(special.ndtri(tail) if df is None else special.stdtrit(df, tail))


def wald_power(
    effect: float,
    variance: float,
    *,
    alpha: float,
    sides: int,
    df: float | None = None,
    null_variance: float | None = None,
) -> float:
    """P(T > x), plus P(T < −x) if two-sided, where T has shift `effect`/√V and x = quantile·√(V₀/V).

    `effect` is positive in the direction that a one-sided test looks. `df` of None means normal quantiles.
    """
    if effect == 0:
        return alpha
    if variance == 0:
        return float(effect > 0)
    shift = effect / math.sqrt(variance)
    critical = quantile(alpha / sides, df)
    if null_variance is not None:
        critical *= math.sqrt(null_variance / variance)
    power = _upper_tail(critical, shift, df)
    if sides == 2 and shift < 9:  # Beyond that the far tail is below 1e-19.
        power += _upper_tail(critical, -shift, df)
    return min(power, 1.0)


def _upper_tail(critical: float, shift: float, df: float | None) -> float:
    if df is None or df > _NORMAL_BEYOND_DF:
        return 0.5 * math.erfc((critical - shift) / math.sqrt(2))
    if shift < -9:
        return 0.0
    if shift < _LARGEST_SAFE_SHIFT:
        tail = float(special.nctdtr(df, -shift, -critical))
        if not math.isnan(tail):
            return tail
        if shift < 0:
            return 0.0
    # The numerator is all but constant here, so only the estimated standard error varies.
    ratio = min(shift / critical, 1e100)
    return float(special.chdtr(df, df * ratio * ratio))


def wald_powers(
    effect: float, variance: Floats, null_variance: Floats, df: Floats | None, alpha: float, sides: int
) -> Floats:
    """`wald_power` for many designs at once."""
    if df is not None:
        return np.array(
            [
                wald_power(effect, v, alpha=alpha, sides=sides, df=d, null_variance=v0) if d >= 1 else 0.0
                for v, v0, d in zip(variance.tolist(), null_variance.tolist(), df.tolist(), strict=True)
            ]
        )
    shift = effect / np.sqrt(variance)
    critical = quantile(alpha / sides) * np.sqrt(null_variance / variance)
    return np.asarray(special.ndtr(shift - critical) + (sides == 2) * special.ndtr(-shift - critical))
