"""A linear mixed model of the period means of clusters of one size, fitted by REML.

The covariance is τ(I + γB). γ is found on a grid and refined by a parabola. Where there are several candidates for
B, the likeliest is taken.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from crtplan.simulation.period_likelihoods import OneWindow, Profile, SeveralWindows
from crtplan.simulation.period_summaries import (
    Summary,
    Window,
    drawn_counts,
    drawn_summaries,
    square_root,
    summaries_of,
    windows_of,
)
from crtplan.simulation.summaries import Fit
from crtplan.statistics.arms import Floats

_GRID_STEP = 0.3


@dataclass(frozen=True, eq=False)
class PeriodModel:
    """A trial over several periods with clusters of one size, and the linear mixed model of their period means.

    `treatment` has a row for each sequence, with NaN where it is unobserved. `covariance` is that of one cluster's
    means. The model's is τ(I + γB), with B the likeliest of `patterns`.
    """

    treatment: Floats
    clusters: Sequence[int]
    covariance: Floats
    patterns: Sequence[Floats]
    coin_toss: bool = False
    clusters_lost: float = 0.0

    def run(self, rng: np.random.Generator, replicates: int, effect: float) -> Fit:
        """Fit trials of normal means, drawing only each sequence's mean and the scatter about it."""
        for_counts, for_means = rng.spawn(2)
        counts = drawn_counts(for_counts, self.clusters, replicates, coin_toss=self.coin_toss, lost=self.clusters_lost)
        expected = effect * self.treatment
        return self._fit(
            drawn_summaries(for_means, replicates, self._windows, counts=counts, expected=expected, roots=self._roots)
        )

    def fit(self, means: Floats, present: np.ndarray) -> Fit:
        """Fit given `means`, by place in the sequence, sequence, replicate and period. `present` lacks the last."""
        return self._fit(summaries_of(self._windows, means, present))

    @cached_property
    def _windows(self) -> list[Window]:
        return windows_of(self.treatment)

    @cached_property
    def _roots(self) -> list[Floats]:
        return [square_root(window.of(self.covariance)) for window in self._windows]

    @cached_property
    def _likelihoods(self) -> Sequence[OneWindow | SeveralWindows]:
        spectrum = np.linalg.eigvalsh(self.covariance)
        reach = np.log(spectrum[-1] / max(spectrum[0], 1e-9 * spectrum[-1])) + 6
        ratios = np.expm1(np.arange(0, reach, _GRID_STEP)) / len(spectrum)
        if len(self._windows) == 1:
            return [OneWindow(self.treatment, self._windows[0], pattern, ratios) for pattern in self.patterns]
        return [SeveralWindows(self.treatment, self._windows, pattern, ratios) for pattern in self.patterns]

    def _fit(self, summaries: Sequence[Summary]) -> Fit:
        fits = np.array([_at_lowest(likelihood.profile(summaries)) for likelihood in self._likelihoods])
        best = np.nan_to_num(fits[:, 0], nan=np.inf).argmin(axis=0)
        _, estimate, log_variance = fits[best, :, np.arange(len(best))].T
        clusters = sum(summary.counts.sum(axis=(0, 2)) for summary in summaries)
        return Fit(estimate, np.exp(log_variance / 2), np.broadcast_to(clusters - 2, estimate.shape))


def _at_lowest(profile: Profile) -> Floats:
    """The deviance, estimate and log variance of each replicate, interpolated to where the deviance is lowest."""
    best = np.fmin(profile.deviance, np.inf).argmin(axis=0)
    centre = np.clip(best, 1, len(profile.deviance) - 2)
    near = centre + np.array([[-1], [0], [1]]), np.arange(len(best))
    before, middle, after = np.stack(
        [profile.deviance[near], profile.estimate[near], np.log(profile.variance[near])], axis=1
    )
    slope, curve = (after - before) / 2, before - 2 * middle + after
    shift = np.where(curve[0] > 1e-9, np.clip(-slope[0] / curve[0], -1, 1), best - centre)
    return np.asarray(middle + slope * shift + curve * shift**2 / 2)
