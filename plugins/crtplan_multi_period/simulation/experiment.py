"""Simulated trials under one hypothesis: how they are drawn, and the quickest way to fit them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from crtplan.plugin import Floats
from crtplan.simulation.period_model import PeriodModel
from crtplan.simulation.summaries import Fit
from crtplan_multi_period.correlations import Correlations, over_time
from crtplan_multi_period.effects import Effects
from crtplan_multi_period.simulation.drawing import NormalMeans, RealTotals
from crtplan_multi_period.simulation.gee import EstimatingEquations, Marginal
from crtplan_multi_period.simulation.observations import Observations, Predictors
from crtplan_multi_period.simulation.random_effects import RandomEffects
from crtplan_multi_period.simulation.reml import MixedModel
from crtplan_multi_period.simulation.roster import Roster

# The quick fit takes the likeliest of these rates of decay.
DECAY_RATES = (1.0, 0.95, 0.9, 0.8, 0.7, 0.55, 0.4, 0.2)
# From this size up, rounding to whole participants moves a cell's weight too little for the analysis to heed it.
_NEARLY_WHOLE = 10


@dataclass(frozen=True, eq=False)
class Experiment:
    """`effect` is the true one on the scale of the analysis, and `sd` is σ. `marginal` makes that analysis a GEE."""

    effects: Effects
    assumed: Correlations
    roster: Roster
    source: NormalMeans | RealTotals
    effect: float
    sd: float = 1.0
    marginal: Marginal | None = None

    def run(self, rng: np.random.Generator, replicates: int) -> Fit:
        if self.quick and isinstance(self.source, NormalMeans):
            return self.quick.run(rng, replicates, self.effect)
        for_roster, for_means = rng.spawn(2)
        planned, present = self.roster.draw(for_roster, replicates)
        means, measured = self.source.draw(for_means, planned)
        if self.quick:
            return self.quick.fit(means.swapaxes(2, 3), present)
        sizes = measured if self.sizes_vary else planned[:1]
        return self.fit(Observations(_period_first(means), _period_first(sizes), present.astype(float)))

    def fit(self, data: Observations) -> Fit:
        """By the general route."""
        if self.marginal:
            estimate, variance = self._equations.fit(data)
        else:
            fitted = self._mixed.fit(Observations(data.means / self.sd, data.sizes, data.present))
            estimate, variance = fitted.estimate * self.sd, fitted.variance * self.sd**2
        return Fit(estimate, np.sqrt(variance), data.clusters - 2)

    @property
    def sizes_vary(self) -> bool:
        """As the analysis sees them."""
        each = self.roster.mean_size / self.assumed.subclusters
        is_rounded = isinstance(self.source, RealTotals) and each % 1 > 0 and self.roster.mean_size < _NEARLY_WHOLE
        return self.roster.sizes_vary or is_rounded

    @cached_property
    def quick(self) -> PeriodModel | None:
        """The core's model, where it is the same one: one size, one effect, and one variance ratio to find."""
        assumed, roster, periods = self.assumed, self.roster, self.effects.periods
        if self.marginal or self.sizes_vary or assumed.effect_variance or self.effects.columns is not None:
            return None
        if assumed.decay and (assumed.individual or 0.95 < assumed.cluster < 1):
            return None
        if roster.counts_vary and self.windows > 1:  # It could, but only by inverting at every point of its grid.
            return None
        return PeriodModel(
            self.effects.treatment,
            roster.clusters,
            self.sd**2 * assumed.covariance(periods, roster.mean_size),
            [over_time(periods, rate, decay=True) for rate in (DECAY_RATES if assumed.decay else [1.0])],
            roster.coin_toss,
            roster.clusters_lost,
        )

    @cached_property
    def windows(self) -> int:
        """The different sets of periods in which sequences are observed."""
        return len({row.tobytes() for row in self.effects.observed})

    @cached_property
    def random_effects(self) -> RandomEffects:
        return RandomEffects(self.assumed, self.effects.x, self.roster.mean_size, self.sizes_vary)

    @cached_property
    def _mixed(self) -> MixedModel:
        return MixedModel(Predictors(self.effects), self.random_effects)

    @cached_property
    def _equations(self) -> EstimatingEquations:
        assert self.marginal
        trend = self.marginal.link(self.source.expected[0]) - self.effect * self.effects.x[0]
        start = np.concatenate([trend, np.full(len(self.effects.weights), self.effect)])
        return EstimatingEquations(self._mixed, self.marginal, start)


def _period_first(values: Floats) -> Floats:
    return np.ascontiguousarray(np.moveaxis(values, 2, 0))
