"""One spec's figures, without its variants."""

from typing import Any

from crtplan.methods.method import Method
from crtplan.methods.result import Answer, plain, tidy
from crtplan.methods.trial import Solution, Trial
from crtplan.planning.advice import on_design
from crtplan.planning.limits import enforce_limits
from crtplan.planning.ranges import solve_for_worst
from crtplan.planning.simulating import Simulator, on_simulation
from crtplan.spec.vocabulary import Limits
from crtplan.statistics.arms import Arms


def design(method: Method[Any]) -> Solution:
    solution = solve_for_worst(method)
    enforce_limits(method, solution.trial)
    return solution


def clusters_without_minima(method: Method[Any], trial: Trial) -> float | None:
    """The clusters that the target alone would need, if a minimum in `[limits]` has raised the design above that."""
    spec, limits = method.spec, method.spec.limits
    if spec.solve != "clusters" or not (limits.min_total_clusters or limits.min_clusters_per_arm > 2):
        return None
    unlimited = type(method)(spec.model_copy(update={"limits": Limits()}))
    needed = solve_for_worst(unlimited).trial.total_clusters
    return needed if needed < trial.total_clusters else None


def answer(method: Method[Any], solution: Solution, simulator: Simulator, *, remedies: bool) -> Answer:
    trial = solution.trial
    power = method.recruited_power(trial)
    clusters, sizes, participants = method.headcount(trial)
    design_effect = method.design_effect(method.analysed(trial))
    plain((solution.unrounded, *(design_effect or ())))  # Refuses a figure that is not finite.
    warnings = [*method.warnings(trial), *on_design(method, trial, power)]
    simulation = None
    if method.spec.simulation:
        simulation = simulator.check(trial, remedies=remedies)
        warnings += on_simulation(method.spec, simulation)
    return Answer(
        power=power,
        effect=float(f"{trial.effect:.15g}") if method.spec.solve != "effect" else trial.effect,
        unrounded=solution.unrounded,
        clusters=clusters,
        cluster_size=Arms(tidy(sizes[0]), tidy(sizes[1])),
        participants=participants,
        design_effect=design_effect,
        details=plain(method.details(trial)),
        warnings=tuple(warnings),
        simulation=simulation,
    )
