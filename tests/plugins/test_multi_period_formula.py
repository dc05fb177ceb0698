"""The variance of the effect against least squares written out for every cluster, with no shortcut."""

import itertools

import numpy as np
import pytest
from scipy import integrate, stats

from crtplan.plugin import Sizes
from crtplan_multi_period.correlations import Correlations
from crtplan_multi_period.effects import Effects, exposure_times
from crtplan_multi_period.information import LeastSquares, is_estimable
from crtplan_multi_period.layout import as_matrix
from crtplan_multi_period.precisions import of_allocated_sizes, of_one_size, of_unallocated_sizes

CONDITIONS = as_matrix(("0.111", "00111", "000.1", ".0.01"))
TIMES = np.array([[0, 0, 2, 3, 4], [0, 0, 1, 2, 3], [0, 0, 0, 0, 2], [0, 0, 0, 0, 1]])
CLUSTERS = np.array([2.0, 3, 1, 2])
MODELS = {
    "constant": Effects(CONDITIONS),
    "building up": Effects.building_up(CONDITIONS, TIMES, [0.3, 0.7]),
    "by exposure": Effects.by_exposure(CONDITIONS, TIMES, [0, 0.4, 0.6]),
}
SIMPLE = Correlations(0.05, 0.8)
RICH = Correlations(0.05, 0.8, decay=True, individual=0.4, effect_variance=0.03, subcluster_share=0.06, subclusters=3)
SCALES = np.random.default_rng(1).uniform(0.5, 1.5, CONDITIONS.shape)


def precision(assumed, x, sizes):
    """The inverse of Σ, element by element as the documentation gives it, with zeros where a size is 0."""
    seen, covariance = np.flatnonzero(sizes), np.zeros((5, 5))
    for j, k in itertools.product(seen, seen):
        r = 1 if j == k else assumed.cluster ** (abs(j - k) if assumed.decay else 1)
        s = 1 if j == k else assumed.individual
        covariance[j, k] = (assumed.icc + assumed.subcluster_share / assumed.subclusters) * r
        covariance[j, k] += (1 - assumed.icc - assumed.subcluster_share) * s / np.sqrt(sizes[j] * sizes[k])
        covariance[j, k] += assumed.effect_variance * x[j] * x[k]
    return np.linalg.pinv(covariance, hermitian=True)


def variance(effects, clusters, scales=None):
    """`clusters` holds each one's sequence and precision."""
    information = 0
    for sequence, weights in clusters:
        treated = effects.x[sequence] if effects.columns is None else TIMES[sequence, :, None] == [1, 2, 3, 4]
        z = np.column_stack([np.eye(5), treated]) * (1 if scales is None else scales[sequence, :, None])
        information = information + z.T @ weights @ z
    contrast = np.concatenate([np.zeros(5), effects.weights])
    solved = np.linalg.pinv(information, 1e-11) @ contrast
    return contrast @ solved if np.allclose(information @ solved, contrast) else np.inf


def each_cluster(effects, assumed, sizes):
    return [(s, precision(assumed, effects.x[s], row)) for s, rows in enumerate(sizes) for row in rows]


def allocated():
    rng = np.random.default_rng(2)
    sizes = [rng.integers(3, 60, (int(k), 5)) * seen for k, seen in zip(CLUSTERS, ~np.isnan(CONDITIONS), strict=True)]
    sizes[1][0, 3] = 0
    return [each.astype(float) for each in sizes]


def test_exposure_counts_from_the_switch_with_unobserved_periods():
    assert (exposure_times(CONDITIONS) == TIMES).all()
    assert exposure_times(as_matrix(("..11", "1.11"))).tolist() == [[0, 0, 1, 2], [1, 0, 3, 4]]
    assert MODELS["building up"].x[:2].tolist() == [[0, 0, 0.7, 1, 1], [0, 0, 0.3, 0.7, 1]]


@pytest.mark.parametrize("effects", MODELS.values(), ids=MODELS)
@pytest.mark.parametrize(("assumed", "scales"), [(SIMPLE, None), (SIMPLE, SCALES), (RICH, None)])
class TestVariance:
    def test_with_one_size(self, effects, assumed, scales):
        sizes = [[20 * seen] * int(k) for k, seen in zip(CLUSTERS, effects.observed, strict=True)]
        ours = LeastSquares(effects, CLUSTERS, scales).variance(of_one_size(effects, assumed, 20))
        assert ours == pytest.approx(variance(effects, each_cluster(effects, assumed, sizes), scales), rel=1e-9)

    def test_with_allocated_sizes(self, effects, assumed, scales):
        ours = LeastSquares(effects, CLUSTERS, scales).variance(of_allocated_sizes(effects, assumed, allocated()))
        assert ours == pytest.approx(variance(effects, each_cluster(effects, assumed, allocated()), scales), rel=1e-9)

    @pytest.mark.parametrize("sizes", [Sizes.listed([4, 4, 9, 50]), Sizes.between(3, 12)])
    def test_with_sizes_yet_to_be_allocated(self, effects, assumed, scales, sizes):
        clusters = []
        for sequence, (k, x, seen) in enumerate(zip(CLUSTERS, effects.x, effects.observed, strict=True)):
            each = np.array([precision(assumed, x, size * seen) for size in sizes.values])
            mean = each.mean(axis=0)
            clusters.append((sequence, k * (mean - ((each - mean) @ np.linalg.pinv(mean) @ (each - mean)).mean(0) / 7)))
        ours = LeastSquares(effects, CLUSTERS, scales).variance(of_unallocated_sizes(effects, assumed, sizes, 8))
        assert ours == pytest.approx(variance(effects, clusters, scales), rel=1e-9)

    def test_without_each_cell(self, effects, assumed, scales):
        model = LeastSquares(effects, CLUSTERS, scales)
        growth = model.cost_of_dropping(of_allocated_sizes(effects, assumed, allocated()))
        whole = variance(effects, each_cluster(effects, assumed, allocated()), scales)
        for sequence, period in zip(*np.nonzero(effects.observed), strict=True):
            sizes = allocated()
            sizes[sequence][:, period] = 0
            without = variance(effects, each_cluster(effects, assumed, sizes), scales)
            if np.isfinite(without):
                assert growth[sequence, period] == pytest.approx(without / whole - 1, rel=1e-4, abs=1e-7)
            else:  # The effect can no longer be estimated.
                assert growth[sequence, period] > 1e6


def test_a_staircase_with_a_period_that_nobody_observes():
    effects, clusters = Effects(as_matrix(("01...", ".01..", "..01.", "0011."))), np.ones(4)
    theirs = variance(effects, each_cluster(effects, RICH, [[20 * seen] for seen in effects.observed]))
    assert LeastSquares(effects, clusters).variance(of_one_size(effects, RICH, 20)) == pytest.approx(theirs)


@pytest.mark.parametrize("cv", [0.001, 0.1, 0.7, 2.5])
def test_a_mean_and_spread_are_integrated_as_a_gamma(cv):
    gamma = stats.gamma(cv**-2, scale=30 * cv**2)
    chances = np.linspace(0, 1, 20_001)[:-1]
    weights = 1 / (0.05 + 0.95 / np.maximum(gamma.ppf(chances), 1e-300))
    mean, square = (integrate.trapezoid(weights**power, dx=1 / 19_999) for power in (1, 2))
    effects = Effects(np.array([[0.0], [1.0]]))
    (ours,) = of_unallocated_sizes(effects, Correlations(0.05), Sizes(30, cv), 10)
    assert ours.matrices.item() == pytest.approx(mean - (square - mean**2) / mean / 9, rel=3e-4)


def test_an_effect_that_is_confounded_with_time_is_not_estimable():
    conditions = as_matrix(("011", "00."))
    times = exposure_times(conditions)
    assert is_estimable(Effects.by_exposure(conditions, times, [1]))
    assert not is_estimable(Effects.by_exposure(conditions, times, None))
    assert not is_estimable(Effects.building_up(conditions, times, [0]))
