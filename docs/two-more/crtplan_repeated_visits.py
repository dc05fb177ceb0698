"""Each participant is measured at several visits, and the visits are averaged."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from crtplan import plugin
from crtplan.plugin import FRACTION, Decision, Fit, Trial, count, spec_key


class VisitDesign(plugin.Design):
    visits: Annotated[int, count()] = spec_key("Visits after randomisation.", ...)
    stability: Annotated[float, FRACTION] = spec_key("The correlation of two visits, within a cluster.", ...)


class MeansT(plugin.Analysis):
    name = "means-t"
    phrase = "a t test on the means of the {clusters} over all visits"

    def fit(self, data):
        """`data` has each arm's cluster means, a row for each trial."""
        sizes = [arm.shape[1] for arm in data]
        pooled = sum(arm.var(axis=1) * arm.shape[1] for arm in data) / (sum(sizes) - 2)
        error = np.sqrt(pooled * (1 / sizes[0] + 1 / sizes[1]))
        return Fit(data[1].mean(axis=1) - data[0].mean(axis=1), error, np.full(len(error), sum(sizes) - 2.0))


class VisitSpec(plugin.TwoArmSpec):
    outcome_types = ("continuous",)
    can_simulate = True
    own_analyses = (MeansT,)
    design: VisitDesign

    def default_analysis(self):
        draws_all = not any(lost for _, lost in self.attrition)  # It draws no losses and tosses no coins.
        return "means-t" if draws_all and not self.gives("simulation.randomisation") else None


@dataclass
class VisitTrials:
    trial: Trial
    design: VisitDesign
    analysis: plugin.Analysis
    decision: Decision
    cells: int
    seconds_each: float

    def run(self, rng, replicates, null):
        arms = []
        for arm in self.trial.arms:
            shape = (replicates, int(arm.clusters), round(arm.size))
            lasting, passing = (1 - arm.icc) * self.design.stability, (1 - arm.icc) * (1 - self.design.stability)
            people = rng.normal(0, lasting**0.5, shape) + rng.normal(0, (passing / self.design.visits) ** 0.5, shape)
            clusters = rng.normal(0, arm.icc**0.5, shape[:2]) + people.mean(axis=2)
            arms.append(arm.variance**0.5 * clusters + (0 if null else arm.mean))
        return self.decision.verdicts(self.analysis.fit(arms))


class RepeatedVisits(plugin.Method[VisitSpec]):
    name = "repeated-visits"
    spec_model = VisitSpec
    has_arm_variance = True
    references = ("Hemming K et al. (2011). BMC Medical Research Methodology 11:102.",)
    wording = """
        {% block method %}The outcome is averaged over {{ design.visits }} visits, whose correlation within a
        {{ cluster.one }} is {{ design.stability|exact }}. The calculation uses {{ say.quantiles() }}.{% endblock %}
        {% block simulation_model %}Every {{ participant.one }}'s mean over the visits was normal.{% endblock %}
    """
    starter = """
        method = "repeated-visits"
        solve = "clusters"
        outcome = { type = "continuous", difference = 0.3, sd = 1, icc = 0.03 }
        test = { power = 0.8 }
        design = { cluster_size = 12, visits = 3, stability = 0.5 }
    """

    def arm_variance(self, arm):
        design = self.spec.design
        within = (1 - arm.icc) * (design.stability + (1 - design.stability) / design.visits)
        return arm.variance * (arm.icc + within / arm.size) / arm.clusters

    def simulated(self, trial):
        people = round(sum(arm.participants for arm in trial.arms))
        rule = self.decision_rule(trial)
        return VisitTrials(trial, self.spec.design, self.chosen_analysis(), rule, people, people * 4e-8)


@plugin.hookimpl
def crtplan_methods():
    return [RepeatedVisits]
