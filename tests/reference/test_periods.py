"""The analyses of trials over several periods against lme4, nlme and statsmodels. `periods.R` stored R's figures."""

import csv

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import linalg, optimize, special

from crtplan.plugin import BINOMIAL, POISSON
from crtplan_multi_period.correlations import Correlations
from crtplan_multi_period.effects import Effects, exposure_times
from crtplan_multi_period.layout import as_matrix, stepped_wedge
from crtplan_multi_period.simulation.gee import EstimatingEquations
from crtplan_multi_period.simulation.observations import Observations, Predictors
from crtplan_multi_period.simulation.random_effects import RandomEffects
from crtplan_multi_period.simulation.reml import MixedModel
from support import REFERENCE

MEANS, FITS = (
    list(csv.DictReader((REFERENCE / f"periods-{name}.csv").read_text().splitlines())) for name in ("means", "fits")
)
WEDGE = as_matrix(stepped_wedge(3, 0))
ASSUMED = {
    "plain": Correlations(0.1),
    "decay": Correlations(0.1, 0.8, decay=True),
    "exposure": Correlations(0.1, effect_variance=0.02),
    "unequal": Correlations(0.1, 0.8),
    "everything": Correlations(0.1, 0.8, individual=0.3, effect_variance=0.02),
}
OUTCOMES = {"binary": (BINOMIAL, "Binomial"), "count": (POISSON, "Poisson")}


def stored(name):
    means, sizes = np.zeros((2, 4, 6, 3, 1))
    for row in MEANS:
        if row["name"] == name:
            sequence, place = divmod(int(row["cluster"]) - 1, 6)
            cell = int(row["period"]) - 1, place, sequence
            means[cell], sizes[cell] = float(row["y"]), float(row["size"])
    return Observations(means, sizes if np.ptp(sizes) else sizes[:, :1], np.ones((6, 3, 1)))


def mixed_model(assumed, data, effects=None):
    random = RandomEffects(assumed, WEDGE, 12, sizes_vary=data.sizes.shape[1] > 1)
    return MixedModel(Predictors(effects or Effects(WEDGE)), random)


@pytest.fixture(autouse=True)
def _quiet():
    with np.errstate(all="ignore"):
        yield


@pytest.mark.parametrize("theirs", FITS, ids=lambda row: row["name"])
def test_the_mixed_model_matches_r(theirs):
    data = stored(theirs["name"])
    effects = Effects.by_exposure(WEDGE, exposure_times(WEDGE), None) if theirs["name"] == "exposure" else None
    ours = mixed_model(ASSUMED[theirs["name"]], data, effects).fit(data)
    expected = float(theirs["estimate"]), float(theirs["error"])
    # Ours stops when the deviance is within 0.005 of its lowest.
    assert (ours.estimate[0], ours.variance[0] ** 0.5) == pytest.approx(expected, abs=0.01 * expected[1])


def test_every_random_effect_with_decay_gaps_and_losses_matches_reml_with_full_matrices():
    data = stored("everything")
    data.sizes[1, :, 0] = data.sizes[3, 2, 1] = data.present[4, 2] = 0
    period, place, sequence = np.nonzero(data.sizes[..., 0] * data.present[..., 0])
    y, size, x = data.means[period, place, sequence, 0], data.sizes[period, place, sequence, 0], WEDGE[sequence, period]
    z, same = np.column_stack([np.eye(4)[period], x]), (place[:, None] == place) & (sequence[:, None] == sequence)

    def fit(parameters):
        residual, cluster, rate, cohort, treatment = parameters
        shared = cluster * rate ** abs(period[:, None] - period) + cohort / np.sqrt(np.outer(size, size))
        weights = np.linalg.inv(np.diag(residual / size) + same * (shared + treatment * np.outer(x, x)))
        inverse = np.linalg.inv(z.T @ weights @ z)
        beta = inverse @ z.T @ weights @ y
        deviance = (y - z @ beta) @ weights @ (y - z @ beta) - np.linalg.slogdet(weights)[1]
        return deviance - np.linalg.slogdet(inverse)[1], beta[-1], inverse[-1, -1] ** 0.5

    bounds = [(1e-6, None), (0, None), (0, 1), (0, None), (0, None)]
    _, estimate, error = fit(optimize.minimize(lambda each: fit(each)[0], [0.4, 0.2, 0.6, 0.5, 0.1], bounds=bounds).x)
    ours = mixed_model(Correlations(0.1, 0.8, decay=True, individual=0.3, effect_variance=0.02), data).fit(data)
    assert (ours.estimate[0], ours.variance[0] ** 0.5) == pytest.approx((estimate, error), abs=0.01 * error)


class Given(sm.cov_struct.CovStruct):
    """A working correlation for statsmodels that is handed to it for each cluster."""

    def __init__(self, matrices):
        super().__init__()
        self.matrices = matrices

    def update(self, params):
        self.dep_params = 0.0

    def covariance_matrix(self, expected, index):
        return self.matrices[index].copy(), True


def individuals(outcome):
    rng = np.random.default_rng(5)
    sizes = rng.integers(3, 15, (4, 4, 3))
    place, sequence, period = (np.repeat(each, sizes.transpose(1, 2, 0).ravel()) for each in np.indices((4, 3, 4)))
    eta = 0.4 * WEDGE[sequence, period] + rng.normal(0, 0.6, (4, 3))[place, sequence]
    y = rng.binomial(1, special.expit(eta)) if outcome == "binary" else rng.poisson(np.exp(eta))
    totals = np.zeros(sizes.shape)
    np.add.at(totals, (period, place, sequence), y)
    data = Observations((totals / sizes)[..., None], sizes[..., None].astype(float), np.ones((4, 3, 1)))
    return data, y, np.column_stack([np.eye(4)[period], WEDGE[sequence, period]]), 3 * place + sequence, period


@pytest.mark.parametrize("outcome", OUTCOMES)
@pytest.mark.parametrize("correction", [0, 0.5, 1])
def test_gee_on_totals_matches_statsmodels_on_individuals(outcome, correction):
    data, y, z, cluster, period = individuals(outcome)
    marginal, family = OUTCOMES[outcome][0], getattr(sm.families, OUTCOMES[outcome][1])()
    working = mixed_model(Correlations(0.1, 0.8), data)
    estimate, variance = EstimatingEquations(working, marginal, np.zeros(5), correction).fit(data)

    first = sm.GLM(y, z, family).fit()
    pearson = np.zeros(data.means.shape)
    np.add.at(pearson, (period, cluster // 3, cluster % 3, 0), first.resid_pearson)
    residual, lasting, fresh = working.fit(Observations(pearson / data.sizes, data.sizes, data.present)).parameters[
        :, 0
    ]
    members = [np.flatnonzero(cluster == each) for each in range(12)]
    matrices = [12 * residual * np.eye(len(i)) + lasting + fresh * (period[i, None] == period[i]) for i in members]
    theirs = sm.GEE(y, z, cluster, family=family, cov_struct=Given(matrices)).fit(ctol=1e-10)

    # statsmodels lacks the Kauermann-Carroll sandwich, so all three are written out from statsmodels' fitted means.
    mean, spread = theirs.fittedvalues, np.sqrt(family.variance(theirs.fittedvalues))
    slopes = z / family.link.deriv(mean)[:, None]
    weights = [np.linalg.inv(np.outer(spread[i], spread[i]) * each) for i, each in zip(members, matrices, strict=True)]
    bread = np.linalg.inv(sum(slopes[i].T @ w @ slopes[i] for i, w in zip(members, weights, strict=True)))
    scores = []
    for i, w in zip(members, weights, strict=True):
        root = linalg.fractional_matrix_power(np.eye(len(i)) - slopes[i] @ bread @ slopes[i].T @ w, correction).real
        scores.append(bread[-1] @ slopes[i].T @ w @ np.linalg.solve(root, y[i] - mean[i]))
    error = np.linalg.norm(scores)
    assert lasting > 0.01
    assert (estimate[0], variance[0] ** 0.5) == pytest.approx((theirs.params[-1], error), abs=0.004 * error)


@pytest.mark.parametrize(("emptied", "fails"), [(WEDGE == 1, True), (np.arange(4) == 0, False)], ids=["arm", "period"])
def test_gee_fails_with_no_events_under_one_condition_but_not_in_one_period(emptied, fails):
    data = individuals("binary")[0]
    data.means[...] *= ~np.broadcast_to(emptied, WEDGE.shape).T[:, None, :, None]
    equations = EstimatingEquations(mixed_model(Correlations(0.1, 0.8), data), OUTCOMES["binary"][0], np.zeros(5))
    assert np.isnan(equations.fit(data)[1][0]) == fails
