"""Trials of three levels, drawn a subcluster at a time and reduced to the means of their clusters."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crtplan.plugin import Analysis, ArmDraw, Arms, Clusters, Conduct, Decision, Nested, Normal, Sizes, Verdicts

_SECONDS_A_NORMAL_SUBCLUSTER = 5e-8
_SECONDS_A_DISCRETE_SUBCLUSTER = 1.6e-7
_SECONDS_A_FITTED_CELL = 4e-8


class ArmModel(NamedTuple):
    """Of the variance of the outcome's true means, `of_clusters` lies between clusters and the rest within them."""

    outcome: Nested
    of_clusters: float

    @property
    def of_subclusters(self) -> float:
        return max(self.outcome.between - self.of_clusters, 0.0)


@dataclass(frozen=True)
class ThreeLevelTrials:
    alternative: Arms[ArmModel]
    null: Arms[ArmModel]
    clusters: Arms[int]
    subclusters: int
    sizes: Sizes  # Of a subcluster.
    covariates: int  # At cluster level.
    conduct: Conduct
    analysis: Analysis
    decision: Decision

    @property
    def cells(self) -> int:
        return sum(self.clusters) * (1 + self.covariates)

    @property
    def seconds_each(self) -> float:
        is_normal = isinstance(self.alternative.control.outcome, Normal)
        each = _SECONDS_A_NORMAL_SUBCLUSTER if is_normal else _SECONDS_A_DISCRETE_SUBCLUSTER
        drawing = sum(self.clusters) * self.subclusters * each
        return drawing + self.cells * self.analysis.slowness * _SECONDS_A_FITTED_CELL

    def run(self, rng: np.random.Generator, replicates: int, null: bool) -> Verdicts:
        return self.decision.verdicts(self.analysis.fit(self.draw(rng, replicates, null)))

    def draw(self, rng: np.random.Generator, replicates: int, null: bool) -> Arms[Clusters]:
        for_counts, *for_arms = rng.spawn(3)
        counts = self.conduct.remaining(for_counts, self.clusters, replicates)
        return Arms(*map(self._draw_arm, for_arms, self.null if null else self.alternative, counts))

    def _draw_arm(self, rng: np.random.Generator, model: ArmModel, counts: NDArray[np.int64]) -> Clusters:
        """Each subcluster has streams of its own, so that one more leaves the draws of the others alone."""
        outcome, replicates, most = model.outcome, len(counts), max(int(counts.max()), 1)
        subcluster = ArmDraw(outcome, most, self.sizes, self.conduct.participants_lost)
        for_clusters, *for_covariates = rng.spawn(1 + self.covariates)
        of_clusters = outcome.scatter(for_clusters, np.full((most, replicates), outcome.mean).T, model.of_clusters)
        people, totals = np.zeros_like(of_clusters), np.zeros_like(of_clusters)
        for _ in range(self.subclusters):
            for_sizes, for_means, for_outcomes = rng.spawn(3)
            sizes = subcluster.draw_sizes(for_sizes, counts)
            true_means = outcome.scatter(for_means, of_clusters, model.of_subclusters, model.of_clusters)
            observed = outcome.observe(for_outcomes, np.ones_like(totals), np.maximum(sizes, 1.0), true_means)
            people += sizes
            totals += sizes * observed.mean
        present = (people > 0) & (np.arange(most) < counts[:, None])
        people = np.maximum(people, 1)
        # Least squares gives the same answer whatever the covariates' slopes, so they are taken as 0.
        predictors = tuple(each.standard_normal((most, replicates)).T for each in for_covariates)
        return Clusters(present.astype(float), people, totals / people, np.full(replicates, np.nan), predictors)
