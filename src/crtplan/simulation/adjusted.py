"""Cluster summaries with a baseline or covariates, drawn as normal."""

import math
from dataclasses import dataclass

import numpy as np

from crtplan.simulation.discrete import by_cluster
from crtplan.simulation.outcomes import Distribution
from crtplan.simulation.summaries import Clusters
from crtplan.statistics.arms import Floats


@dataclass(frozen=True)
class Baseline:
    """A second summary of each cluster. It is a covariate, or with `as_change` it is subtracted."""

    cluster_autocorrelation: float
    individual_autocorrelation: float
    as_change: bool = False


@dataclass(frozen=True)
class Adjustment:
    """What the analysis adjusts for. `cluster_level` covariates have their slopes estimated."""

    r2_cluster: float = 0.0
    r2_individual: float = 0.0
    cluster_level: int = 0
    baseline: Baseline | None = None

    @property
    def slopes(self) -> int:
        return self.cluster_level + (self.baseline is not None and not self.baseline.as_change)

    def components(self, icc: float) -> tuple[float, float]:
        """The unexplained variance between and within clusters, in units of σ²."""
        return icc * (1 - self.r2_cluster), (1 - icc) * (1 - self.r2_individual)

    def distribution(self, mean: float, variance: float, icc: float) -> "AdjustedNormal":
        between, within = self.components(icc)
        return AdjustedNormal(mean, variance * between, variance * within, self)


@dataclass(frozen=True)
class AdjustedNormal(Distribution):
    """Least squares gives the same estimate and residuals whatever the covariates' slopes, so they are taken as 0."""

    mean: float
    between: float
    within: float
    adjustment: Adjustment
    can_pair = True

    def cells(self, size: float) -> float:
        return 1 + self.adjustment.slopes

    def draw(self, rng: np.random.Generator, weight: Floats, size: Floats) -> Clusters:
        return self.draw_paired(rng, weight, size, np.zeros(1), 0.0)

    def draw_paired(
        self, rng: np.random.Generator, weight: Floats, size: Floats, scores: Floats, correlation: float
    ) -> Clusters:
        def normal(stream: np.random.Generator) -> Floats:
            return stream.standard_normal(by_cluster(size.shape)).T

        for_outcome, for_baseline, *for_covariates = rng.spawn(2 + self.adjustment.cluster_level)
        between, within = self.between * (1 - correlation), self.within / size
        spread, noise = np.sqrt(between + within), normal(for_outcome)
        of_pair = math.sqrt(self.between * correlation) * scores
        summary, predictors = self.mean + of_pair + spread * noise, [normal(each) for each in for_covariates]
        if baseline := self.adjustment.baseline:
            shared = between * baseline.cluster_autocorrelation + within * baseline.individual_autocorrelation
            r = shared / (between + within)
            before = of_pair + spread * (r * noise + np.sqrt(np.maximum(1 - r * r, 0)) * normal(for_baseline))
            if baseline.as_change:
                summary -= before
            else:
                predictors.append(before)
        return Clusters(weight, size, summary, np.full(len(size), np.nan), tuple(predictors))
