"""Where methods overlap, they agree."""

import numpy as np
import pytest

import crtplan
from crtplan_multi_period.gls import treatment_variance
from crtplan_multi_period.layout import as_matrix
from support import BINARY, PARALLEL, changed, power_of, refusal, solved

WEDGE = changed(
    PARALLEL,
    method="multi-period",
    solve="power",
    design__layout="stepped-wedge",
    design__sequences=4,
    design__clusters_per_sequence=3,
)


@pytest.mark.parametrize("outcome", [PARALLEL["outcome"], BINARY])
def test_one_stratum_is_a_parallel_trial(outcome):
    sizes, lost = {"mean": 25, "cv": 0.5}, {"participants": 0.1, "clusters": 0.1}
    design = {"strata": [{"total_clusters": 30, "cluster_size": sizes}], "allocation_ratio": 2}
    stratified = solved(PARALLEL, method="stratified", solve="power", outcome=outcome, design=design, attrition=lost)
    arms = {"control": 10, "intervention": 20}
    parallel = power_of(
        clusters=arms, outcome=outcome, design__cluster_size=sizes, test__distribution="normal", attrition=lost
    )
    assert (stratified.power, *stratified.design_effect) == pytest.approx((parallel.power, *parallel.design_effect))


def test_one_period_is_a_parallel_trial():
    one_period = solved(WEDGE, design={"layout": ["0", "1"], "clusters_per_sequence": 15, "cluster_size": 25})
    assert (one_period.power, one_period.participants.total) == pytest.approx((power_of().power, 750))


def test_two_periods_are_a_baseline_adjusted_by_ancova():
    correlations = {"outcome__cluster_autocorrelation": 0.8, "outcome__individual_autocorrelation": 0.5}
    periods = solved(
        WEDGE, design={"layout": ["00", "01"], "clusters_per_sequence": 8, "cluster_size": 25}, **correlations
    )
    assert periods.power == pytest.approx(power_of(clusters=8, design__baseline="ancova", **correlations).power)
    assert (periods.participants.total, periods.details["measurements"]) == (400, 800)


@pytest.mark.parametrize("method", ["gee", "unequal-allocation"])
def test_equal_sizes_and_normal_quantiles_agree(method):
    assert power_of(method=method).power == pytest.approx(power_of(test__distribution="normal").power)


def test_gls_equals_the_full_design_matrix():
    rng = np.random.default_rng(1)
    treatment, clusters = (
        as_matrix(("0.111.", "00.11.", "...01.", "0001..", "0.111.")),
        rng.integers(1, 5, 5).astype(float),
    )
    covariance = 0.1 * 0.7 ** np.abs(np.subtract.outer(range(6), range(6))) + 0.02 + 0.03 * np.eye(6)
    information = 0
    for row, k in zip(treatment, clusters, strict=True):
        seen = ~np.isnan(row)
        z = np.column_stack([np.eye(6)[:, :5], row])[seen]
        information = information + k * z.T @ np.linalg.inv(covariance[np.ix_(seen, seen)]) @ z
    assert treatment_variance(treatment, clusters, covariance) == pytest.approx(np.linalg.inv(information)[-1, -1])


def test_a_layout_of_100_sequences_gives_hussey_and_hughes_variance():
    result = solved(
        WEDGE,
        design__sequences=100,
        design__clusters_per_sequence=1,
        outcome__difference=0.015,
        test__distribution="normal",
    )
    x = as_matrix(tuple(result.details["layout"]))
    (k, periods), within, between = x.shape, 0.95 / 25, 0.05
    u, w, v = x.sum(), (x.sum(axis=0) ** 2).sum(), (x.sum(axis=1) ** 2).sum()
    variance = (
        k
        * within
        * (within + periods * between)
        / ((k * u - w) * within + (u * u + k * periods * u - periods * w - k * v) * between)
    )
    assert result._workings.method.variance(result._workings.trial) == pytest.approx(variance)
    assert "| 100 | 1 | 1 to 100 | 101 |" in crtplan.render(result)


@pytest.mark.parametrize(
    ("layout", "cause"),
    [
        (["01", "01"], "confounds"),
        (["0.", ".1"], "confounds"),
        (["011", "01"], "has 2 periods"),
        (["01", "0x"], "0, 1 and ."),
        (["01", "10", ".."], "never observed"),
    ],
)
def test_a_faulty_layout_is_refused(layout, cause):
    assert cause in refusal(WEDGE, design__layout=layout, design__sequences=None)
