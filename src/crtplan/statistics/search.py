"""The best whole-number design, by branch and bound over many boxes at once."""

from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np

from crtplan.errors import InvalidInput
from crtplan.statistics.arms import Floats
from crtplan.statistics.roots import POWER_DUST

Box = Sequence[tuple[int, int]]
Bounds = Callable[[Floats, Floats], tuple[Floats, Floats]]

POWER_DIGITS = 10  # Powers that agree this far are a tie. Further digits of the t distribution are noise.

_BATCH = 20_000
_MOST_BOXES = 20_000_000


def best_whole_design(
    box: Box, bounds: Bounds, *, target: float | None, budget: float | None, effort: float = 1
) -> tuple[int, ...] | None:
    """The cheapest point of `box` that reaches `target`, or with no target the most powerful within `budget`.

    `box` has the least and greatest value, both at least 1, of each variable. `bounds(low, high)` takes the corners
    of many boxes, a variable to a row, and returns the least cost and the most power that each could hold; both must
    be exact where the corners meet, and the cost infinite where nothing is allowed. Ties go to the other criterion,
    and then to the smaller variables. The answer is None if no point will do.

    A search that would take minutes is refused. `effort` says how many times dearer `bounds` is than plain arithmetic.
    """
    if any(low > high for low, high in box):
        return None
    corners = np.array(box, float).T[:, :, None]
    waiting = [(corners[0], corners[1])]
    best: tuple[float, ...] = (np.inf, np.inf)
    visited = 0.0

    def ranks(low: Floats, high: Floats) -> tuple[Floats, Floats]:
        cost, power = bounds(low, high)
        cost = np.round(cost, 7)
        allowed = np.isfinite(cost) & (cost <= (np.inf if budget is None else budget))
        if target is not None:
            allowed &= power >= target - POWER_DUST
        weakness = -np.round(power, POWER_DIGITS)
        first, second = (weakness, cost) if target is None else (cost, weakness)
        return np.where(allowed, first, np.inf), second

    while waiting:
        low, high = waiting.pop()
        visited += low.shape[1] * effort
        if visited > _MOST_BOXES:
            raise InvalidInput(
                "too many designs are almost equally good to find the best; fix the number of clusters or a "
                "cluster size, or narrow [limits]"
            )
        first, second = ranks(low, high)
        hopeful = np.isfinite(first) & ((first < best[0]) | ((first == best[0]) & (second <= best[1])))
        low, high = low[:, hopeful], high[:, hopeful]
        if not low.size:
            continue
        middle = np.clip(np.floor(np.sqrt(low * high)), low, np.maximum(high - 1, low))
        tried = np.vstack([*ranks(middle, middle), middle])
        winner = tuple(tried[:, np.lexsort(tried[::-1])[0]].tolist())
        if np.isfinite(winner[0]) and (len(best) == 2 or winner < best):
            best = winner
        low, high = _halve(low, high, middle)
        waiting += [(low[:, at : at + _BATCH], high[:, at : at + _BATCH]) for at in range(0, low.shape[1], _BATCH)]
    return tuple(int(value) for value in best[2:]) or None


def _halve(low: Floats, high: Floats, middle: Floats) -> tuple[Floats, Floats]:
    """Cut each box across its relatively widest variable, and drop those that are single points."""
    wide = (high > low).any(axis=0)
    low, high, middle = low[:, wide], high[:, wide], middle[:, wide]
    cut = np.arange(len(low))[:, None] == (high / low).argmax(axis=0)
    return np.hstack([low, np.where(cut, middle + 1, low)]), np.hstack([np.where(cut, middle, high), high])


def whole_ratio(ratio: float) -> tuple[int, int] | None:
    """The smallest whole (control, intervention) counts in this ratio: 1.5 is (2, 3), and 0.6667 is (3, 2)."""
    for fraction in (Fraction(ratio).limit_denominator(limit) for limit in (12, 1000)):
        if fraction and abs(fraction - ratio) <= 2e-4 * ratio:
            return fraction.denominator, fraction.numerator
    return None
