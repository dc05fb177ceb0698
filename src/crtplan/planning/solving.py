"""The solves that every method gets from its power alone."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from crtplan.display import exact, percent, probability, significant, whole
from crtplan.errors import Infeasible, PluginError, TooFewClusters, Undefined
from crtplan.methods.method import Method
from crtplan.methods.result import Counts
from crtplan.methods.trial import Solution, Trial, assumptions_of
from crtplan.planning.limits import least_total, meets_minima
from crtplan.planning.rounding import Ladder, in_proportion
from crtplan.spec.kinds import LARGEST_COUNT
from crtplan.spec.model import Group
from crtplan.statistics.power import quantile
from crtplan.statistics.roots import crossing, first_crossing, reaches, round_up

_BOUNDLESS = 1e10


def solve(method: Method[Any], trial: Trial) -> Solution:
    """What the spec asks for, by the method's own `solve` or else the core's, for this trial's assumptions."""
    spec = method.spec
    if (
        spec.test.power
        and spec.solve not in ("power", "effect")
        and method.tested_effect(trial) <= 1e-12 * (spec.margin or 0)
    ):
        why = "the assumed difference lies at or beyond the margin" if spec.margin else "the effect is zero"
        key = {"continuous": "outcome.difference", "binary": "outcome.proportion", "count": "outcome.rate"}
        raise Infeasible(f"{why}, so no size will reach the target power", key=key[spec.outcome.type])
    if solution := method.solve(trial):
        return solution
    if spec.solve == "design":
        raise PluginError(f'the {method.name} method offers solve = "design" but does not override solve()')
    if spec.solve == "power":
        return Solution(trial)
    return {"clusters": fewest_clusters, "cluster_size": smallest_size, "effect": smallest_effect}[spec.solve](
        method, trial
    )


def fewest_clusters(
    method: Method[Any], trial: Trial, groups: Sequence[Group] | None = None, *, from_total: float | None = None
) -> Solution:
    """The fewest clusters that reach the target, shared among the spec's groups or these.

    For a method whose power exists only at whole designs, give `from_total`: designs are then tried upwards from it.
    """
    target, ladder = method.spec.test.power, Ladder(groups or method.spec.groups())
    powers: list[float] = []

    def scaled(total: float) -> Trial:
        return Trial(tuple([total * share for share in ladder.shares]), trial.sizes, trial.assumed)

    def power(total: float) -> float:
        powers.append(method.power_or_zero(scaled(total)))
        return powers[-1]

    def acceptable(counts: tuple[int, ...]) -> bool:
        candidate = trial.with_clusters(counts)
        return meets_minima(method, candidate) and reaches(method.power_or_zero(candidate), target)

    total, unrounded = from_total, None
    if total is None:
        guess = _normal_theory_total(method, scaled, target)
        total = crossing(power, target, guess=guess, low=1e-9, high=LARGEST_COUNT)
        unrounded = total if total is None or abs(powers[-1] - target) < 1e-6 else _true_root(method, scaled, total)
    counts = None if total is None else ladder.first(max(total, least_total(method, scaled)), acceptable)
    if counts is None:
        most = probability(method.recruited_power(scaled(LARGEST_COUNT)), target)
        raise Infeasible(
            f"even {LARGEST_COUNT:,} clusters, the limit, give a power of only {most}; check the effect and its units",
            key="test.power",
        )
    return Solution(trial.with_clusters(counts), unrounded)


def _normal_theory_total(method: Method[Any], scaled: Callable[[float], Trial], target: float) -> float:
    """A first guess, which saves about half the evaluations of power."""
    spec, trial = method.spec, method.analysed(scaled(100.0))
    try:
        shift = quantile(spec.level / spec.test.sides) - quantile(target)
        return 100 * method.variance(trial) * (shift / method.tested_effect(trial)) ** 2 + 1
    except (NotImplementedError, Undefined):
        return 40.0


def _true_root(method: Method[Any], trial_at: Callable[[float], Trial], point: float) -> float | None:
    """The point, if power passes through the target there and does not just jump over it from nothing."""
    try:
        if abs(method.recruited_power(trial_at(point * (1 - 1e-10))) - method.spec.test.power) < 1e-6:
            return point
    except TooFewClusters:
        pass
    return None


def smallest_size(method: Method[Any], trial: Trial) -> Solution:
    """The smallest cluster size, the same in every group, that reaches the target."""
    spec = method.spec
    target, largest = spec.test.power, spec.limits.max_cluster_size or LARGEST_COUNT

    def sized(mean: float) -> Trial:
        return trial.with_sizes([mean] * len(trial.sizes))

    points = [size for size in (1e-6, 1e-3, *(2.0**power for power in range(24))) if size < largest] + [largest]
    root, found = first_crossing(lambda size: method.power_or_zero(sized(size)), target, points)
    smallest = 2 if any(sizes.cv for sizes in trial.sizes) else 1  # Sizes with a mean of 1 cannot vary.
    size = max(round_up(root), smallest)
    if (found or root == largest) and size <= largest:
        for candidate in range(size, min(size + 2, largest) + 1):
            if reaches(method.power_or_zero(sized(candidate)), target):
                return Solution(sized(candidate), _true_root(method, sized, root) if found else None)
    raise _ceiling(method, sized, largest, max(root, 1))


def _ceiling(method: Method[Any], sized: Callable[[float], Trial], largest: int, best_size: float) -> Infeasible:
    target, trial = method.spec.test.power, sized(largest)
    most = max(method.recruited_power(trial), method.power_or_zero(sized(best_size)))
    ceiling = max(most, method.power_or_zero(sized(_BOUNDLESS)))
    clusters = described(method.headcount(trial).clusters)
    if largest < LARGEST_COUNT or reaches(ceiling, target):
        limit = "limits.max_cluster_size" if largest < LARGEST_COUNT else "the limit"
        why = f"with {clusters} of at most {largest:,} ({limit}), power cannot exceed {probability(most, target)}"
    else:
        why = f"with {clusters}, power cannot exceed {probability(ceiling, target)} however large they are"
    groups = in_proportion(method.spec.groups(), trial.clusters)
    try:
        enough = fewest_clusters(method, trial, groups).trial
        size = crossing(
            lambda m: method.power_or_zero(sized(m).with_clusters(enough.clusters)),
            target,
            guess=100,
            low=1,
            high=largest,
        )
        cure = (
            f"{percent(target)} needs at least {described(method.headcount(enough).clusters)}, "
            f"of size {round_up(size or largest):,}"
        )
    except Infeasible:
        cure = f"no number of clusters reaches {percent(target)}, so check the effect and its units"
    return Infeasible(f"{why}; {cure}", key="test.power")


def described(clusters: Counts) -> str:
    """`26 clusters (13 per arm)`."""
    total, control, intervention = f"{whole(clusters.total)} clusters", clusters.control, clusters.intervention
    if control is None or intervention is None or control % 1:
        return total
    arms = (
        f"{whole(control)} per arm"
        if control == intervention
        else f"{whole(control)} control, {whole(intervention)} intervention"
    )
    return f"{total} ({arms})"


def smallest_effect(method: Method[Any], trial: Trial) -> Solution:
    """The effect nearest the null, on the better side of it, that reaches the target."""
    spec = method.spec
    target, sign, outcome = spec.test.power, spec.direction, spec.outcome
    null = -sign * (spec.margin or 0.0)

    def at(distance: float) -> Trial:
        return Trial(trial.clusters, trial.sizes, assumptions_of(spec, null + sign * distance, trial.assumed.icc))

    def power(distance: float) -> float:
        return method.power_or_zero(at(distance))

    if outcome.type == "binary" or (outcome.type == "count" and sign < 0):
        room = outcome.control + null if sign < 0 else 1 - outcome.control - null
        halvings = [0.5**step for step in (40, 30, 24, 20, 16, 13, 10, 8, 6, 5, 4, 3)]
        fractions = [*halvings, *(step / 16 for step in range(3, 14)), *(1 - each for each in halvings[:0:-1])]
        points = [
            room * fraction for fraction in fractions if outcome.control + null + sign * room * fraction < 1 or sign < 0
        ]
    else:
        scale = outcome.control or math.sqrt(max(trial.assumed.variances))
        points = [scale * 2.0**step for step in (*range(-40, -8, 4), *range(-8, 8), *range(8, 100, 2))]
    distance, found = first_crossing(power, target, points)
    if not found:
        most = probability(method.recruited_power(at(distance)), target)
        raise Infeasible(
            f"with {described(method.headcount(trial).clusters)}, no {outcome.better or 'higher'} value under the "
            f"intervention gives {percent(target)} power: the most is {most}, at a difference of "
            f"{significant(at(distance).effect)} from {exact(outcome.control)}; add clusters or make them larger",
            key="test.power",
        )
    _true_root(method, at, distance)  # Raises, with its cause, if the formula is undefined just short of here.
    nudge = 1e-13
    while not reaches(power(distance), target + 1e-11) and nudge < 1e-3:
        distance, nudge = distance * (1 + nudge), nudge * 4
    return Solution(at(distance))
