"""GEE and the t tests against statsmodels and scipy, on individuals in clusters of unequal size."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.stats.power import TTestIndPower

from crtplan.simulation.analysis import Setting
from crtplan.simulation.gee import GeeExchangeable, GeeIndependence
from crtplan.simulation.logistic_mixed import fit_logistic_mixed
from crtplan.simulation.simple_tests import cluster_t
from crtplan.statistics.links import BINOMIAL, GAUSSIAN, POISSON
from support import power_of, summarised

FAMILIES = {"continuous": sm.families.Gaussian, "binary": sm.families.Binomial, "count": sm.families.Poisson}


def fit_gee(arms, outcome, exchangeable, sandwich):
    family = {"continuous": GAUSSIAN, "binary": BINOMIAL, "count": POISSON}[outcome]
    return (GeeExchangeable if exchangeable else GeeIndependence)(Setting(family, sandwich=sandwich)).fit(arms)


def individuals(outcome):
    rng = np.random.default_rng(5)
    cluster = np.repeat(np.arange(18), rng.integers(3, 30, 18))
    arm = (cluster % 5 < 2).astype(int)
    eta = 0.4 * arm + rng.normal(0, 0.6, 18)[cluster]
    draws = {
        "continuous": rng.normal(eta),
        "binary": rng.binomial(1, 1 / (1 + np.exp(-eta))),
        "count": rng.poisson(np.exp(eta)),
    }
    return cluster, arm, draws[outcome].astype(float)


@pytest.mark.parametrize("outcome", FAMILIES)
@pytest.mark.parametrize("exchangeable", [False, True])
def test_gee_matches_with_each_sandwich(outcome, exchangeable):
    cluster, arm, y = individuals(outcome)
    structure = sm.cov_struct.Exchangeable() if exchangeable else sm.cov_struct.Independence()
    model = sm.GEE(y, sm.add_constant(arm), cluster, family=FAMILIES[outcome](), cov_struct=structure)
    theirs = model.fit(cov_type="bias_reduced", ctol=1e-10, maxiter=200)
    errors = {"none": theirs.standard_errors("robust")[1], "mancl-derouen": theirs.standard_errors("bias_reduced")[1]}
    errors["kauermann-carroll"] = kauermann_carroll(
        theirs, cluster, arm, y, structure.dep_params if exchangeable else 0
    )
    for sandwich, error in errors.items():
        ours = fit_gee(summarised(cluster, arm, y), outcome, exchangeable, sandwich)
        assert (ours.estimate[0], ours.error[0]) == pytest.approx((theirs.params[1], error), rel=1e-6), sandwich


def kauermann_carroll(fit, cluster, arm, y, correlation):
    """statsmodels lacks this one, so it is written out with full matrices from statsmodels' fitted means."""
    family, parts = fit.model.family, []
    for each in np.unique(cluster):
        chosen = cluster == each
        mean, n = fit.fittedvalues[chosen], chosen.sum()
        slope = np.column_stack([np.ones(n), arm[chosen]]) / family.link.deriv(mean)[:, None]
        covariance = family.variance(mean)[0] * (correlation + (1 - correlation) * np.eye(n))
        parts.append((slope, np.linalg.inv(covariance), y[chosen] - mean))
    bread, meat = np.linalg.inv(sum(d.T @ w @ d for d, w, _ in parts)), 0
    for d, w, residual in parts:
        values, vectors = np.linalg.eigh(np.eye(len(w)) - d @ bread @ d.T @ w)
        score = d.T @ w @ (vectors / np.sqrt(values)) @ vectors.T @ residual
        meat = meat + np.outer(score, score)
    return np.sqrt((bread @ meat @ bread)[1, 1])


@pytest.mark.parametrize("welch", [False, True])
def test_cluster_t_matches(welch):
    arms = summarised(*individuals("continuous"))
    theirs = stats.ttest_ind(arms.intervention.mean[0], arms.control.mean[0], equal_var=not welch)
    ours = cluster_t(arms, welch=welch)
    assert (ours.estimate[0] / ours.error[0], ours.df[0]) == pytest.approx((theirs.statistic, theirs.df))


@pytest.mark.parametrize("outcome", ["binary", "count"])
def test_an_arm_with_no_events_is_a_failed_fit(outcome):
    cluster, arm, y = individuals("binary")
    arms = summarised(cluster, arm, y * (1 - arm))
    with np.errstate(all="ignore"):
        fits = [fit_gee(arms, outcome, each, "none") for each in (False, True)]
        assert not any(np.isfinite(fit.estimate + fit.error)[0] for fit in [*fits, fit_logistic_mixed(arms)])


def test_clusters_of_one_give_the_two_sample_t_test():
    theirs = TTestIndPower().power(effect_size=0.3, nobs1=70, alpha=0.05)
    assert power_of(clusters=70, design__cluster_size=1).power == pytest.approx(theirs, abs=1e-10)
