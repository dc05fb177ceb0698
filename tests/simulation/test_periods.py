"""The core's model of period means: its fit against REML with full matrices, and its shortcut against plain draws."""

import numpy as np
import pytest
from scipy import optimize, stats

from crtplan.plugin import Conduct, PeriodDesign, PeriodExperiment

LAGS = np.abs(np.subtract.outer(range(4), range(4)))
COVARIANCE = 0.05 * 0.7**LAGS + 0.06 * np.eye(4)
PATTERNS = [1.0**LAGS, 0.5**LAGS]
COMPLETE = np.array([[0, 1, 1, 1], [0, 0, 1, 1], [0, 0, 0, 1.0]])
WITH_GAPS = np.array([[0, 1, 1, 1], [0, np.nan, 1, 1], [0, 0, 0, 1]])


def model_of(treatment, clusters, patterns=PATTERNS, lost=0):
    design = PeriodDesign(treatment, clusters, COVARIANCE / 4, patterns)
    return PeriodExperiment(design, 0.3, 4, Conduct(clusters_lost=lost))


def clusters_one_by_one(rng, model, replicates):
    design = model.design
    shape = (max(design.clusters), len(design.clusters), replicates)
    means = rng.multivariate_normal(np.zeros(4), COVARIANCE, shape) + 0.3 * np.nan_to_num(design.treatment)[:, None]
    recruited = (np.arange(shape[0])[:, None] < design.clusters)[:, :, None]
    return means, recruited & (rng.random(shape) >= model.conduct.clusters_lost)


def reml_with_full_matrices(treatment, means, present):
    places, sequences = np.nonzero(present)
    cluster, period = np.nonzero(~np.isnan(treatment[sequences]))
    x = np.column_stack([np.eye(4)[period], treatment[sequences][cluster, period]])
    y = means[places, sequences][cluster, period]

    def fit(ratio, pattern):
        weights = np.linalg.inv(np.eye(len(y)) + ratio * (cluster[:, None] == cluster) * pattern[period][:, period])
        inverse = np.linalg.inv(x.T @ weights @ x)
        beta = inverse @ x.T @ weights @ y
        scale = (y - x @ beta) @ weights @ (y - x @ beta) / (len(y) - 5)
        deviance = (len(y) - 5) * np.log(scale) - np.linalg.slogdet(weights)[1] - np.linalg.slogdet(inverse)[1]
        return deviance, beta[-1], np.sqrt(scale * inverse[-1, -1])

    def best(pattern):
        return fit(optimize.minimize_scalar(lambda r: fit(r, pattern)[0], bounds=(0, 200), method="bounded").x, pattern)

    return min(map(best, PATTERNS))[1:]


@pytest.mark.parametrize("lost", [0, 0.15])
@pytest.mark.parametrize("treatment", [COMPLETE, WITH_GAPS, np.tile(WITH_GAPS, (6, 1))], ids=["whole", "gaps", "long"])
def test_the_fit_matches_reml_with_full_matrices(treatment, lost):
    clusters = [3, 4, 3] if len(treatment) == 3 else [1] * len(treatment)
    model = model_of(treatment, clusters, lost=lost)
    means, present = clusters_one_by_one(np.random.default_rng(2), model, 5)
    ours = model.fit(means, present)
    for replicate in range(5):
        estimate, error = reml_with_full_matrices(treatment, means[:, :, replicate], present[..., replicate])
        # Ours interpolates on a grid of variance ratios, which is good to a hundredth of a standard error.
        assert (ours.estimate[replicate], ours.error[replicate]) == pytest.approx((estimate, error), abs=0.01 * error)
        assert ours.df[replicate] == present[..., replicate].sum() - 2


@pytest.mark.parametrize(
    ("treatment", "clusters", "lost"),
    [
        (COMPLETE, [4, 5, 3], 0),
        (COMPLETE, [1, 2, 2], 0),  # Fewer degrees of freedom than periods: a singular Wishart matrix.
        (COMPLETE, [1, 1, 1], 0),
        (COMPLETE, [3, 2, 3], 0.3),
        (WITH_GAPS, [4, 2, 3], 0),
        (WITH_GAPS, [4, 2, 3], 0.3),
    ],
)
def test_sequence_means_and_a_wishart_matrix_agree_with_drawing_every_cluster(treatment, clusters, lost):
    rng, replicates = np.random.default_rng(4), 3000
    model = model_of(treatment, clusters, PATTERNS[:1], lost)
    with np.errstate(all="ignore"):
        means, present = clusters_one_by_one(rng, model, replicates)
        fits = model.run(rng, replicates), model.fit(means, present)
    for values in ([fit.estimate for fit in fits], [fit.error for fit in fits]):
        assert stats.ks_2samp(*values, nan_policy="omit").pvalue > 0.001
    assert np.isnan(fits[0].error).mean() == pytest.approx(np.isnan(fits[1].error).mean(), abs=0.006)


@pytest.mark.parametrize("treatment", [COMPLETE, WITH_GAPS])
def test_a_trial_left_with_one_sequence_is_a_failed_fit(treatment):
    model = model_of(treatment, [3, 3, 3], lost=1e-9)
    means, present = clusters_one_by_one(np.random.default_rng(1), model, 2)
    present[:, 1:, 0] = False
    with np.errstate(all="ignore"):
        assert np.isnan(model.fit(means, present).error).tolist() == [True, False]


def test_a_design_with_one_more_cluster_in_each_sequence_reuses_the_draws():
    models = [model_of(COMPLETE, [k] * 3) for k in (6, 7)]
    fits = [model.run(np.random.default_rng(1), 500) for model in models]
    assert np.corrcoef(*(fit.estimate / fit.error for fit in fits))[0, 1] > 0.95
