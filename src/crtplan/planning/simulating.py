"""Checking a design by simulation, and finding a remedy when it falls short."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from crtplan.display import percent, probability
from crtplan.errors import InvalidInput
from crtplan.methods.advice import Advice
from crtplan.methods.answer import SimulationResult, plain
from crtplan.methods.method import Method
from crtplan.methods.trial import Trial
from crtplan.planning.experiments import set_up
from crtplan.planning.rounding import Ladder, in_proportion
from crtplan.planning.solving import clusters_in_words
from crtplan.simulation.engine import Tally, simulate
from crtplan.spec.model import Spec

# Called with what is being done, how much of it is done, and how much there is.
Progress = Callable[[str, int, int], None]

LONGEST_SECONDS = 3600
_POWER_SLACK = 0.005
_LEVEL_SLACK = 1.1
_LARGEST_GROWTH = 5


def falls_short(spec: Spec, run: SimulationResult) -> bool:
    """Clearly: by more than chance, and by enough to matter."""
    return spec.test.power is not None and run.power_interval[1] < spec.test.power - _POWER_SLACK


def is_inflated(spec: Spec, run: SimulationResult) -> bool:
    return run.type_1_error_interval[0] > spec.level * _LEVEL_SLACK


def seconds_to_simulate(method: Method[Any], trial: Trial) -> float:
    if method.spec.simulation is None:
        return 0.0
    return float(2 * method.spec.simulation.replicates * set_up(method, trial).experiment.seconds_each)


@dataclass(frozen=True)
class Simulator:
    method: Method[Any]
    progress: Progress | None = None
    threads: int | None = None

    def check(self, trial: Trial, *, remedies: bool) -> SimulationResult:
        spec = self.method.spec
        if (seconds := seconds_to_simulate(self.method, trial)) > LONGEST_SECONDS:
            fewer = f"{int(spec.simulation.replicates * LONGEST_SECONDS / seconds):,}"
            raise InvalidInput(
                f"this would take about {seconds / 3600:,.1f} hours; reduce it to {fewer} or fewer",
                key="simulation.replicates",
            )
        power, level = (self._tally(trial, null=null) for null in (False, True))
        run = SimulationResult(
            power=power.rate,
            power_interval=power.interval,
            type_1_error=level.rate,
            type_1_error_interval=level.interval,
            replicates=power.replicates,
            failed_fits=power.failed,
            failed_fits_under_null=level.failed,
            seed=spec.simulation.seed,
            analysis=spec.analysis,
            sandwich=_sandwich(self.method),
        )
        remedies = remedies and seconds < LONGEST_SECONDS / 20
        if remedies and falls_short(spec, run):
            run = replace(run, clusters_for_target=self._enough_clusters(trial))
        if remedies and is_inflated(spec, run):
            run = replace(run, analysis_holding_level=self._sound_analysis(trial))
        return run

    def _tally(self, trial: Trial, *, null: bool, task: str = "") -> Tally:
        settings, progress = self.method.spec.simulation, self.progress
        task = task or ("Simulating type I error" if null else "Simulating power")
        return simulate(
            set_up(self.method, trial).experiment,
            null=null,
            replicates=settings.replicates,
            seed=settings.seed,
            threads=self.threads,
            on_progress=(lambda done: progress(task, done, settings.replicates)) if progress else None,
        )

    def _enough_clusters(self, trial: Trial) -> dict[str, Any] | None:
        """The seed and replicates are the spec's own, so running the named design gives the named power."""
        spec, most = self.method.spec, _LARGEST_GROWTH * trial.total_clusters + 20
        groups = spec.groups()
        if spec.solve_kind != "clusters" or getattr(spec.design, "allocation_ratio", None) == "optimal":
            groups = in_proportion(groups, trial.clusters)
        ladder = Ladder(groups)

        @cache
        def power(counts: tuple[int, ...]) -> float:
            return self._tally(trial.with_clusters(counts), null=False, task=f"Trying {sum(counts):,} clusters").rate

        def settled(counts: tuple[int, ...]) -> bool:
            return sum(counts) > most or power(counts) >= spec.test.power

        counts = ladder.bisect(ladder.total_past(trial.clusters), settled)
        if counts is None or sum(counts) > most:
            return None
        clusters = self.method.headcount(trial.with_clusters(counts)).clusters
        return {"clusters": plain(clusters), "groups": list(counts), "power": power(counts)}

    def _sound_analysis(self, trial: Trial) -> dict[str, Any] | None:
        spec = self.method.spec
        for name, sandwich in _other_analyses(self.method):
            keys = {"simulation.analysis": name, "simulation.sandwich": sandwich, "test.distribution": "t"}
            other = replace(self, method=self.method.with_keys(keys))
            level = other._tally(trial, null=True, task=f"Trying {name}").rate
            if level <= spec.level * _LEVEL_SLACK:
                power = other._tally(trial, null=False, task=f"Trying {name}").rate
                return {
                    "analysis": name,
                    "sandwich": sandwich,
                    "distribution": "t",
                    "type_1_error": level,
                    "power": power,
                }
        return None


def _sandwich(method: Method[Any]) -> str | None:
    analysis = method.chosen_analysis()
    return analysis.setting.sandwich if analysis.sandwiches else None


def _other_analyses(method: Method[Any]) -> list[tuple[str, str | None]]:
    """Each analysis and sandwich that might hold the level with t quantiles, the least change first."""
    spec, known = method.spec, method.spec.known_analyses()
    used = spec.analysis, _sandwich(method)
    options = [(name, sandwich) for name in spec.analyses() for sandwich in known[name].sandwiches or (None,)]
    others = sorted((each for each in options if each != used), key=lambda each: each[0] != spec.analysis)
    used_t = method.chosen_analysis().always_t or spec.distribution == "t"
    return others if used_t else [used, *others]


def on_simulation(method: Method[Any], trial: Trial, run: SimulationResult) -> Iterator[Advice]:
    spec = method.spec
    target = spec.test.power
    if target and falls_short(spec, run):
        cure = "Add clusters or choose another simulation.analysis."
        if enough := run.clusters_for_target:
            clusters = clusters_in_words(method, trial.with_clusters(enough["groups"]))
            cure = (
                f"The fewest that reach it in simulation are {clusters}, with {probability(enough['power'], target)}."
            )
        yield Advice(
            "below_target",
            f"Simulated power is {probability(run.power, target)}, below the target of {percent(target)}. {cure}",
        )
    if is_inflated(spec, run):
        cure = "Add clusters, or choose another simulation.analysis."
        if sound := run.analysis_holding_level:
            sandwich = f', sandwich = "{sound["sandwich"]}"' if sound["sandwich"] else ""
            cure = (
                f'With analysis = "{sound["analysis"]}"{sandwich} and test.distribution = "t" it is '
                f"{probability(sound['type_1_error'])} in the same trials, "
                f"and power is {probability(sound['power'], target)}."
            )
        inflated = (
            f"Simulated type I error is {probability(run.type_1_error, spec.level)}, "
            f"above the {percent(spec.level, 3)} level."
        )
        yield Advice("inflated_type_1_error", f"{inflated} {cure}")
    if (failed := max(run.failed_fits, run.failed_fits_under_null)) > 0.01 * run.replicates:
        yield Advice(
            "failed_fits",
            f"The analysis failed in {failed:,} of {run.replicates:,} simulated trials; these count as not rejecting.",
        )
