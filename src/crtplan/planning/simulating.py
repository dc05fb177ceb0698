"""Checking a design by simulation, and finding a remedy when it falls short."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from crtplan.display import percent, probability
from crtplan.errors import InvalidInput
from crtplan.methods.method import Method
from crtplan.methods.result import Advice, Counts, SimulationResult, plain
from crtplan.methods.trial import Trial
from crtplan.planning.experiments import Analysis, analysis_of, set_up
from crtplan.planning.rounding import Ladder, in_proportion
from crtplan.planning.solving import described
from crtplan.simulation.engine import Tally, simulate
from crtplan.spec.model import Spec

# Called with what is being done, how much of it is done, and how much there is.
Progress = Callable[[str, int, int], None]

LONGEST_SECONDS = 3600
_POWER_SLACK = 0.005
_LEVEL_SLACK = 1.1
_LARGEST_GROWTH = 5
_REMEDIES = (
    Analysis("gee-independence", "kauermann-carroll", "t"),
    Analysis("gee-exchangeable", "kauermann-carroll", "t"),
    Analysis("mixed", None, "t"),
    Analysis("gee-independence", "mancl-derouen", "t"),
    Analysis("gee-exchangeable", "mancl-derouen", "t"),
    Analysis("cluster-t", None, "t"),
)


def falls_short(spec: Spec, run: SimulationResult) -> bool:
    """Clearly: by more than chance, and by enough to matter."""
    return spec.test.power is not None and run.power_interval[1] < spec.test.power - _POWER_SLACK


def is_inflated(spec: Spec, run: SimulationResult) -> bool:
    return run.type_1_error_interval[0] > spec.level * _LEVEL_SLACK


def seconds_to_simulate(method: Method[Any], trial: Trial) -> float:
    if method.spec.simulation is None:
        return 0.0
    each = set_up(method, trial, analysis_of(method.spec)).alternative.seconds_each
    return float(2 * method.spec.simulation.replicates * each)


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
        analysis = analysis_of(spec)
        power, level = (self._tally(trial, analysis, null=null) for null in (False, True))
        run = SimulationResult(
            power=power.rate,
            power_interval=power.interval,
            type_1_error=level.rate,
            type_1_error_interval=level.interval,
            replicates=power.replicates,
            failed_fits=power.failed,
            failed_fits_under_null=level.failed,
            seed=spec.simulation.seed,
            analysis=analysis.name,
            sandwich=analysis.sandwich,
        )
        remedies = remedies and seconds < LONGEST_SECONDS / 20
        if remedies and falls_short(spec, run):
            run = replace(run, clusters_for_target=self._enough_clusters(trial, analysis))
        if remedies and is_inflated(spec, run):
            run = replace(run, analysis_holding_level=self._sound_analysis(trial, analysis))
        return run

    def _tally(self, trial: Trial, analysis: Analysis, *, null: bool, task: str = "") -> Tally:
        setup, settings, progress = set_up(self.method, trial, analysis), self.method.spec.simulation, self.progress
        task = task or ("Simulating type I error" if null else "Simulating power")
        return simulate(
            setup.null if null else setup.alternative,
            setup.decision,
            replicates=settings.replicates,
            seed=(settings.seed, int(null)),
            threads=self.threads,
            on_progress=(lambda done: progress(task, done, settings.replicates)) if progress else None,
        )

    def _enough_clusters(self, trial: Trial, analysis: Analysis) -> dict[str, Any] | None:
        """The seed and replicates are the spec's own, so running the named design gives the named power."""
        spec, most = self.method.spec, _LARGEST_GROWTH * trial.total_clusters + 20
        groups = spec.groups()
        if spec.solve != "clusters" or getattr(spec.design, "allocation_ratio", None) == "optimal":
            groups = in_proportion(groups, trial.clusters)
        ladder = Ladder(groups)

        @cache
        def power(counts: tuple[int, ...]) -> float:
            return self._tally(
                trial.with_clusters(counts), analysis, null=False, task=f"Trying {sum(counts):,} clusters"
            ).rate

        def settled(counts: tuple[int, ...]) -> bool:
            return sum(counts) > most or power(counts) >= spec.test.power

        counts = ladder.first(ladder.total_past([int(k) for k in trial.clusters]), settled, steps=0)
        if counts is None or sum(counts) > most:
            return None
        clusters = self.method.headcount(trial.with_clusters(counts)).clusters
        return {"clusters": plain(clusters), "groups": list(counts), "power": power(counts)}

    def _sound_analysis(self, trial: Trial, used: Analysis) -> dict[str, Any] | None:
        spec = self.method.spec
        for analysis in sorted((replace(used, distribution="t"), *_REMEDIES), key=lambda each: each.name != used.name):
            if analysis == used or analysis.name not in spec.analyses():
                continue
            level = self._tally(trial, analysis, null=True, task=f"Trying {analysis.name}")
            if level.rate <= spec.level * _LEVEL_SLACK:
                power = self._tally(trial, analysis, null=False, task=f"Trying {analysis.name}").rate
                settings = {
                    "analysis": analysis.name,
                    "sandwich": analysis.sandwich,
                    "distribution": analysis.distribution,
                }
                return settings | {"type_1_error": level.rate, "power": power}
        return None


def on_simulation(spec: Spec, run: SimulationResult) -> Iterator[Advice]:
    target = spec.test.power
    if target and falls_short(spec, run):
        cure = "Add clusters or choose another simulation.analysis."
        if enough := run.clusters_for_target:
            clusters = described(Counts(**enough["clusters"]))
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
