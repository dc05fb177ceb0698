"""From a planned trial to the experiments that simulate it, with and without its effect."""

from dataclasses import dataclass, replace
from typing import Any

from crtplan.display import significant
from crtplan.errors import InvalidInput
from crtplan.methods.method import Method
from crtplan.methods.trial import Trial
from crtplan.simulation.engine import Decision, Experiment
from crtplan.simulation.outcomes import BetaBinomial, GammaPoisson, Normal, Outcome
from crtplan.simulation.parallel import Conduct, ParallelDesign, ParallelExperiment
from crtplan.simulation.periods import PeriodDesign, PeriodExperiment
from crtplan.spec.model import Spec
from crtplan.statistics.arms import Arms

_MOST_SUMMARIES = 2_000_000


@dataclass(frozen=True)
class Analysis:
    name: str
    sandwich: str | None
    distribution: str


@dataclass(frozen=True)
class Setup:
    alternative: Experiment
    null: Experiment
    decision: Decision


def analysis_of(spec: Spec) -> Analysis:
    assert spec.simulation and spec.analysis
    sandwich = spec.simulation.sandwich if spec.analysis.startswith("gee") else None
    return Analysis(spec.analysis, sandwich, "t" if spec.analysis == "cluster-t" else spec.distribution)


def set_up(method: Method[Any], trial: Trial, analysis: Analysis) -> Setup:
    spec, design = method.spec, method.simulated(trial)
    lost, coin_toss = spec.attrition, spec.simulation.randomisation == "simple"
    conduct = Conduct(analysis.name, analysis.sandwich, coin_toss, lost.clusters, lost.participants)
    margin = spec.margin or 0.0
    effects = trial.effect, -spec.direction * margin
    experiments: list[Experiment]
    if isinstance(design, PeriodDesign):
        variance = sum(trial.assumed.variances) / 2
        experiments = [PeriodExperiment(design, effect, variance, conduct) for effect in effects]
    else:
        if margin:  # The margin is a difference, so the analysis must estimate one.
            design = replace(design, linked=False)
        experiments = [
            ParallelExperiment(design, _outcomes(spec, trial, design, effect), conduct) for effect in effects
        ]
        margin *= spec.outcome.follow_up
    if experiments[0].columns > _MOST_SUMMARIES:
        raise InvalidInput("this design has too many clusters to simulate; remove the table", key="simulation")
    direction = spec.direction if margin or not trial.effect else 1 if trial.effect > 0 else -1
    decision = Decision(spec.level, spec.test.sides, analysis.distribution == "t", direction, margin)
    return Setup(experiments[0], experiments[1], decision)


def _outcomes(spec: Spec, trial: Trial, design: ParallelDesign, effect: float) -> Arms[Outcome]:
    outcome, assumed, cv = spec.outcome, trial.assumed, design.between_cluster_cv

    def arm(mean: float, variance: float, icc: float) -> Outcome:
        if outcome.type == "continuous":
            return Normal(mean, variance, icc)
        if outcome.type == "count":
            mean *= outcome.follow_up
            if cv is None:
                return GammaPoisson.with_icc(mean, icc, outcome.overdispersion)
            return GammaPoisson(mean, (cv * mean) ** 2, outcome.overdispersion)
        icc = icc if cv is None else cv * cv * mean / (1 - mean)
        if icc >= 1:
            impossible = f"no distribution of proportions has a mean of {significant(mean)} and this CV"
            raise InvalidInput(f"{impossible}, so it cannot be simulated", key="outcome.between_cluster_cv")
        return BetaBinomial(mean, icc)

    means = assumed.means.control, assumed.means.control + effect
    return Arms(*(arm(*each) for each in zip(means, assumed.variances, assumed.icc, strict=True)))
