"""Where a power curve first reaches its target, and rounding that dust cannot upset."""

import math
from collections.abc import Callable, Sequence
from functools import cache

from scipy import special

Curve = Callable[[float], float]

DUST = 1e-9
POWER_DUST = 1e-11


def round_up(value: float) -> int:
    """The ceiling, except that floating-point dust above a whole number does not count."""
    return math.ceil(value - DUST * math.sqrt(max(1.0, value)))


def round_half_up(value: float) -> int:
    """To the nearest whole number. Python's own `round` takes halves to the even one."""
    return math.floor(value + 0.5 + DUST)


def reaches(power: float, target: float) -> bool:
    """Whether a power is at least the target, but for floating-point dust."""
    return power >= target - POWER_DUST


def crossing(power: Curve, target: float, *, guess: float, low: float, high: float) -> float | None:
    """The point in [low, high] where a rising curve reaches the target.

    That is `low` if the curve starts above the target, and None if it never gets there.
    """
    near = min(max(guess, low), high)
    if root := _secant(power, target, near, low, high):
        return root
    power = cache(power)
    short = power(near) < target
    factor = 1.15
    while near != (high if short else low):
        far = min(near * factor, high) if short else max(near / factor, low)
        if (power(far) < target) != short:
            return _refine(power, target, min(near, far), max(near, far))
        near, factor = far, factor * factor
    return None if short else low


def first_crossing(power: Curve, target: float, points: Sequence[float]) -> tuple[float, bool]:
    """The first point at which a curve that may fall again reaches the target, or else its peak; and which it is."""
    powers: list[float] = []
    for index, point in enumerate(points):
        powers.append(power(point))
        if powers[-1] >= target:
            return (_refine(power, target, points[index - 1], point) if index else point), True
    top = max(range(len(points)), key=powers.__getitem__)
    before, after = points[max(top - 1, 0)], points[min(top + 1, len(points) - 1)]
    peak = max(points[top], lowest(lambda x: -power(x), before, after), key=power)
    if power(peak) >= target:
        return _refine(power, target, before, peak), True
    return peak, False


def bisected(holds: Callable[[float], bool], low: float, high: float, steps: int = 60) -> float:
    """Where a condition that holds at `high` and not at `low` begins. It saves importing scipy.optimize."""
    for _ in range(steps):
        middle = (low + high) / 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high


def lowest(curve: Curve, low: float, high: float) -> float:
    """Where a curve with one dip between `low` and `high` is lowest."""
    from scipy import optimize

    options = {"xatol": (high - low) * 1e-6}
    return float(optimize.minimize_scalar(curve, bounds=(low, high), method="bounded", options=options).x)


def _secant(power: Curve, target: float, guess: float, low: float, high: float) -> float | None:
    """The root in about four steps from a good guess, or None at the first sign of trouble.

    Probit power is nearly straight in the square root of size.
    """
    goal, root = float(special.ndtri(target)), math.sqrt(guess)
    last_root, last_gap = 0.0, -abs(goal) - 2
    for _ in range(8):
        if not low <= root * root <= high or not 1e-6 < (value := power(root * root)) < 1 - 1e-6:
            return None
        gap = float(special.ndtri(value)) - goal
        if (slope := (gap - last_gap) / (root - last_root)) <= 0:
            return None
        last_root, last_gap, root = root, gap, root - gap / slope
        if abs(root - last_root) < 1e-9 * root and abs(gap) < 1e-7:
            return min(max(root * root, low), high)
        if root <= 0 or root == last_root:
            return None
    return None


def _refine(power: Curve, target: float, low: float, high: float) -> float:
    from scipy import optimize

    goal = special.ndtri(target)

    def gap(root: float) -> float:
        return float(special.ndtri(min(max(power(ends.get(root, root * root)), 1e-300), 1 - 1e-16)) - goal)

    ends = {math.sqrt(low): low, math.sqrt(high): high}
    if len(ends) == 1 or gap(math.sqrt(low)) * gap(math.sqrt(high)) > 0:
        return high
    root = float(optimize.brentq(gap, *ends, xtol=1e-300, rtol=1e-13, maxiter=500, disp=False))
    return ends.get(root, root * root)
