"""One spec's figures, without its variants."""

from typing import Any

from crtplan.methods.answer import Answer, plain
from crtplan.methods.counts import tidy
from crtplan.methods.method import Method
from crtplan.methods.trial import Solution, Trial
from crtplan.planning.advice import on_design
from crtplan.planning.limits import enforce_limits
from crtplan.planning.ranges import solve_for_worst
from crtplan.planning.simulating import Simulator, on_simulation
from crtplan.statistics.arms import Arms


def design(method: Method[Any]) -> Solution:
    solution = solve_for_worst(method)
    enforce_limits(method, solution.trial)
    return solution


def clusters_without_minima(method: Method[Any], trial: Trial) -> float | None:
    """The clusters that the target alone would need, if a minimum in `[limits]` has raised the design above that."""
    spec, limits = method.spec, method.spec.limits
    if spec.solve_kind != "clusters" or not (limits.min_total_clusters or limits.min_clusters_per_arm > 2):
        return None
    needed = solve_for_worst(method.with_keys({"limits": None})).trial.total_clusters
    return needed if needed < trial.total_clusters else None


def _details_of_outcome(method: Method[Any], analysed: Trial) -> dict[str, Any]:
    people = method.headcount(analysed).participants
    control = people.total / 2 if people.control is None else people.control
    return method.outcome_type.details(analysed.assumed, Arms(control, people.total - control))


def answer(method: Method[Any], solution: Solution, simulator: Simulator, *, remedies: bool) -> Answer:
    trial = solution.trial
    power = method.recruited_power(trial)
    clusters, sizes, participants = method.headcount(trial)
    analysed = method.analysed(trial)
    design_effect = method.design_effect(analysed)
    plain((solution.unrounded, *(design_effect or ())))  # Refuses a figure that is not finite.
    warnings = [*method.warnings(trial), *on_design(method, trial, power)]
    simulation = None
    if method.spec.simulation:
        simulation = simulator.check(trial, remedies=remedies)
        warnings += on_simulation(method, trial, simulation)
    return Answer(
        power=power,
        effect=float(f"{trial.effect:.15g}") if method.spec.solve_kind != "effect" else trial.effect,
        effect_ratio=method.outcome_type.ratio(trial.effect),
        unrounded=solution.unrounded,
        clusters=clusters,
        cluster_size=Arms(tidy(sizes[0]), tidy(sizes[1])),
        participants=participants,
        arms=tuple(method.counts_by_arm(trial)),
        levels=tuple(method.counts_by_level(trial)),
        design_effect=design_effect,
        details=plain(method.details(trial) | _details_of_outcome(method, analysed)),
        warnings=tuple(warnings),
        simulation=simulation,
    )
