"""Analyses of all the arms in one model of the cluster summaries."""

from collections.abc import Sequence

import numpy as np

from crtplan.plugin import BINOMIAL, GAUSSIAN, POISSON, Analysis, Clusters, Fit, Floats, Setting, adjusted_means


class _OneModel(Analysis):
    degrees_of_freedom = "the {clusters} analysed less the number of arms"

    def weights(self, arm: Clusters) -> Floats | float:
        return 1.0

    def fit(self, data: Sequence[Clusters]) -> Fit:
        """`data` has the control first. The estimates and their errors have a column for each comparison."""
        means, covariance, df = adjusted_means(data, [self.weights(arm) for arm in data])
        own = np.einsum("rgg->rg", covariance)
        return Fit(means[:, 1:] - means[:, :1], np.sqrt(own[:, 1:] + own[:, :1] - 2 * covariance[:, 0, 1:]), df)


class PooledT(_OneModel):
    name = "cluster-t"
    phrase = "unweighted t tests on {cluster}-level summaries, with the variance pooled over all arms"


class PooledRegression(_OneModel):
    name = "cluster-regression"
    model = "least-squares regression of {cluster}-level summaries on the arm"

    def __init__(self, setting: Setting):
        super().__init__(setting)
        self.phrase = self.model
        if setting.adjustment:
            self.phrase += ", adjusted for the covariates"
        if setting.sizes_vary:
            self.phrase += ", weighted by precision"
            self.details = "A {cluster}'s weight was the inverse of its summary's variance, at the assumed ICC."
        if slopes := setting.adjustment.slopes if setting.adjustment else 0:
            self.degrees_of_freedom += f", less {slopes} for the slopes estimated"
            self.slowness = 1 + slopes**2 / 400

    @classmethod
    def suits(cls, setting: Setting) -> bool:
        return True

    def weights(self, arm: Clusters) -> Floats | float:
        return self.setting.precision(0, arm.size) if self.setting.sizes_vary else 1.0


class QuasiT(PooledRegression):
    """The formula gives each arm its own σ² and all arms one ICC, and so does this."""

    name = "quasi-t"
    model = "quasi-likelihood t tests on {cluster}-level summaries, with one dispersion for all arms"

    def __init__(self, setting: Setting):
        super().__init__(setting)
        family = "binomial" if setting.family is BINOMIAL else "Poisson"
        self.details = (
            f"In the analysis, each arm's variance was the dispersion times the {family} variance at its observed "
            f"mean, or at half an event if that was larger. {self.details}"
        )

    @classmethod
    def suits(cls, setting: Setting) -> bool:
        return setting.family in (BINOMIAL, POISSON)

    def weights(self, arm: Clusters) -> Floats:
        family, by_size = self.setting.family or GAUSSIAN, super().weights(arm)
        present = arm.weight * by_size
        mean = np.sum(present * arm.mean, axis=1) / np.sum(present, axis=1)
        variance: Floats = np.maximum(family.variance(mean), family.variance(0.5 / arm.participants))
        return by_size / variance[:, None]
