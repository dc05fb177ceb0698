"""The warnings that a simulation gives."""

from collections.abc import Iterator
from typing import Any

from crtplan.display import percent, probability
from crtplan.methods.advice import Advice
from crtplan.methods.answer import SimulationResult
from crtplan.methods.method import Method
from crtplan.methods.trial import Trial
from crtplan.planning.simulating import falls_short, is_inflated, is_overstated, is_understated
from crtplan.planning.solving import clusters_in_words
from crtplan.spec.model import Spec


def on_simulation(method: Method[Any], trial: Trial, power: float, run: SimulationResult) -> Iterator[Advice]:
    """`power` is the one reported. `method` has the user's spec, which has no `[simulation]` in a cross-check."""
    spec, target = method.spec, method.spec.test.power
    both = (
        f"The formula gives {probability(power, target)} power, but {run.replicates:,} simulated trials analysed by "
        f"{run.analysis} gave {probability(run.power, target)}."
    )
    if is_overstated(power, run):
        yield Advice("power_overstated", f"{both} {_how_to_size(spec)}")
    if is_inflated(spec, run):
        yield Advice("inflated_type_1_error", _inflated(spec, run))
    if spec.simulation and target and falls_short(spec, run):
        cure = "Add clusters or choose another simulation.analysis."
        if enough := run.clusters_for_target:
            clusters = clusters_in_words(method, trial.with_clusters(enough["groups"]))
            cure = (
                f"The fewest that reach it in simulation are {clusters}, with {probability(enough['power'], target)}."
            )
        short = f"Simulated power is {probability(run.power, target)}, below the target of {percent(target)}."
        yield Advice("below_target", f"{short} {cure}")
    if is_understated(power, run):
        yield Advice("power_understated", f"{both} A smaller trial may do. {_how_to_size(spec)}")
    if (failed := max(run.failed_fits, run.failed_fits_under_null)) > 0.01 * run.replicates:
        yield Advice(
            "failed_fits",
            f"The analysis failed in {failed:,} of {run.replicates:,} simulated trials; these count as not rejecting.",
        )


def _how_to_size(spec: Spec) -> str:
    if spec.finds_a_count and spec.test.shared("assurance") is None:
        return "To size the trial by simulation, set sets_size = true under [simulation]."
    solve = next((own for own, core in spec.solved_as.items() if core == "clusters"), "clusters")
    return (
        f'To size the trial by simulation, use solve = "{solve}", test.power, and sets_size = true under [simulation].'
    )


def _inflated(spec: Spec, run: SimulationResult) -> str:
    cure = "Add clusters."
    if sound := run.analysis_holding_level:
        sandwich = f', sandwich = "{sound["sandwich"]}"' if sound["sandwich"] else ""
        cure = (
            f'With simulation.analysis = "{sound["analysis"]}"{sandwich} and test.distribution = "t" it is '
            f"{probability(sound['type_1_error'])} in the same trials, "
            f"and power is {probability(sound['power'], spec.test.power)}."
        )
    rate = probability(run.type_1_error, spec.level)
    return f"Simulated type I error is {rate} with {run.analysis}, above the {percent(spec.level, 3)} level. {cure}"
