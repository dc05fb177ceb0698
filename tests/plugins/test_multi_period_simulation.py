"""Simulated trials against R's trials of individuals, against their own definition, and by each route."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import crtplan
from crtplan.simulation.engine import simulate
from support import REFERENCE, changed

IN_R = {row["name"]: row for row in csv.DictReader((REFERENCE / "periods-simulations.csv").read_text().splitlines())}
PLAIN = {
    "method": "multi-period",
    "solve": "power",
    "outcome": {"type": "continuous", "difference": 0.25, "sd": 1, "icc": 0.1, "cluster_autocorrelation": 0.8},
    "design": {"layout": "stepped-wedge", "sequences": 3, "clusters_per_sequence": 6, "cluster_size": 12},
}
UNEQUAL = changed(PLAIN, design__cluster_size=[4, 8, 24])
CLUSTERING = {"icc": 0.05, "cluster_autocorrelation": 0.8}
BINARY = PLAIN | {"outcome": {"type": "binary", "proportion": {"control": 0.4, "intervention": 0.28}} | CLUSTERING}
COUNT = PLAIN | {"outcome": {"type": "count", "rate": {"control": 2, "intervention": 1.6}} | CLUSTERING}
COUNT = changed(COUNT, outcome__overdispersion=2)
SUBCLUSTERS = {"design__cluster_size": None, "design__subclusters": 3, "design__subcluster_size": 4}
LINKED = {"test__scale": "link", "outcome__cluster_autocorrelation": 1, "outcome__period_effects": [0.1, 0.2, 0.3]}
LINKED |= {"simulation__sandwich": "none"}  # As geepack has it.
# The scenarios of periods.R.
SCENARIOS = {
    "plain": PLAIN,
    "decay": changed(PLAIN, outcome__decay=True, outcome__cluster_autocorrelation=0.7),
    "unequal": changed(UNEQUAL, outcome__effect_sd=0.2),
    "open_cohort": changed(UNEQUAL, outcome__individual_autocorrelation=0.6, design__churn=0.25),
    "exposure": changed(PLAIN, test__exposure_weights="average"),
    "binary": BINARY,
    "binary_subclusters": changed(
        BINARY,
        outcome__proportion={"control": 0.55, "intervention": 0.43},
        outcome__icc=0.02,
        outcome__subcluster_share=0.03,
        **SUBCLUSTERS,
    ),
    "count": COUNT,
    "log_odds": changed(BINARY, outcome__proportion={"control": 0.4}, outcome__odds_ratio=np.exp(-0.5), **LINKED),
    "log_rate": changed(COUNT, outcome__rate={"control": 2}, outcome__rate_ratio=np.exp(-0.2), **LINKED),
}


@pytest.fixture(autouse=True)
def _quiet():
    with np.errstate(all="ignore"):
        yield


def simulated(spec, **changes):
    spec = changed(spec, **changes)
    workings = crtplan.plan(crtplan.load({name: each for name, each in spec.items() if name != "simulation"}))._workings
    return workings.method.with_keys({"simulation": spec.get("simulation", {})}).simulated(workings.trial)


@pytest.mark.parametrize("name", SCENARIOS)
def test_trials_agree_with_individuals_fitted_in_r(name):
    theirs = {figure: float(value) for figure, value in IN_R[name].items() if figure != "name"}
    experiment, replicates = simulated(SCENARIOS[name]), 2000
    fit = experiment.alternative.run(np.random.default_rng(1), replicates)
    # Each tolerance is 3.5 Monte Carlo standard errors of the difference; an error's own CV is at most a quarter.
    chance = 3.5 * np.sqrt(1 / replicates + 1 / theirs["replicates"])
    assert fit.estimate.mean() == pytest.approx(theirs["mean"], abs=chance * theirs["sd"])
    assert fit.estimate.std() == pytest.approx(theirs["sd"], rel=chance / np.sqrt(2))
    assert fit.error.mean() == pytest.approx(theirs["error"], rel=chance / 4)
    assert experiment.decision.verdicts(fit).rejected.mean() == pytest.approx(theirs["power"], abs=chance / 2)


@pytest.mark.parametrize(
    ("spec", "changes", "means", "variances", "shares"),
    [
        (BINARY, {"outcome__decay": True}, (0.4, 0.28), (0.24, 0.2016), (0.05, 0.95)),
        (BINARY, {"outcome__subcluster_share": 0.15} | SUBCLUSTERS, (0.4, 0.28), (0.24, 0.2016), (0.1, 0.8)),
        (BINARY, {"outcome__icc": 0}, (0.4, 0.28), (0.24, 0.2016), (0, 1)),
        (COUNT, {"outcome__follow_up": 0.5, "outcome__effect_sd": 0.5}, (2, 1.6), (8, 6.4), (0.05, 0.95)),
    ],
)
def test_real_totals_have_the_stated_moments_on_their_own_scale(spec, changes, means, variances, shares):
    source = simulated(spec, design__sequences=2, **changes).alternative.source
    drawn, sizes = source.draw(np.random.default_rng(1), np.full((1, 2, 3, 60_000), 12.0))
    totals = drawn * sizes * changes.get("outcome__follow_up", 1)
    assert np.allclose(totals, totals.round())

    x, lags = np.array([0, 1, 1]), np.abs(np.subtract.outer(range(3), range(3)))
    spread, over_time = np.sqrt(variances)[x], 0.8 ** (lags if "outcome__decay" in changes else lags > 0)
    expected = np.outer(spread, spread) * (shares[0] * over_time + shares[1] / 12 * np.eye(3))
    expected += changes.get("outcome__effect_sd", 0) ** 2 * np.outer(x, x)
    assert drawn[0, 0].mean(axis=1) == pytest.approx(np.array(means)[x], rel=0.01)
    assert np.cov(drawn[0, 0]) == pytest.approx(expected, abs=0.025 * expected.max())


def test_a_size_that_is_not_whole_keeps_its_mean():
    experiment = simulated(BINARY, design__cluster_size=3, attrition__participants=0.25).alternative
    rng = np.random.default_rng(1)
    sizes = experiment.source.draw(rng, experiment.roster.draw(rng, 500)[0])[1]
    assert (set(sizes.ravel()), sizes.mean()) == ({2, 3}, pytest.approx(2.25, abs=0.01))
    assert experiment.sizes_vary


@pytest.mark.parametrize(
    "changes",
    [
        {"outcome__sd": 10, "outcome__individual_autocorrelation": 0.5},
        {"outcome__decay": True, "design__transition_periods": 1},
        {"attrition__clusters": 0.2, "simulation__randomisation": "simple"},
    ],
)
def test_the_quick_route_agrees_in_distribution_with_the_general_one(changes):
    quick = simulated(PLAIN, **changes).alternative
    general = replace(quick)
    vars(general)["quick"] = None
    assert quick.quick
    fits = [each.run(np.random.default_rng(seed), 2500) for seed, each in enumerate((quick, general))]
    for values in ([fit.estimate for fit in fits], [fit.error for fit in fits], [fit.df for fit in fits]):
        assert stats.ks_2samp(*values, nan_policy="omit").pvalue > 0.001


@pytest.mark.parametrize(
    "spec",
    [
        changed(SCENARIOS["open_cohort"], outcome__decay=True, outcome__effect_sd=0.1, attrition__clusters=0.1),
        changed(COUNT, outcome__effect_by_exposure=[0.5], outcome__follow_up=2, design__transition_periods=1),
        changed(BINARY, test__scale="link", outcome__individual_autocorrelation=0.4, test__exposure_weights="average"),
        changed(BINARY, test__margin=0.05, test__sides=1, test__alpha=0.05, outcome__better="lower"),
        changed(BINARY, test__scale="link", design__cluster_size=None, design__allocated_sizes=[6, [9, 0, 20, 9]] * 18),
    ],
)
def test_with_many_clusters_power_is_the_formulas_and_the_level_holds(spec):
    result = crtplan.plan(crtplan.load(changed(spec, design__clusters_per_sequence=12, simulation__replicates=1500)))
    assert result.simulation.power == pytest.approx(result.power, abs=0.045)
    assert result.simulation.type_1_error == pytest.approx(0.05, abs=0.02)


@pytest.mark.parametrize("name", ["unequal", "binary", "log_rate"])
def test_a_design_with_one_more_cluster_in_each_sequence_reuses_the_draws(name):
    experiments = [simulated(SCENARIOS[name], design__clusters_per_sequence=k).alternative for k in (9, 10)]
    fits = [each.run(np.random.default_rng(1), 200) for each in experiments]
    assert np.corrcoef(*(fit.estimate for fit in fits))[0, 1] > 0.9  # At best √0.9.


def test_the_result_does_not_depend_on_the_threads():
    experiment = simulated(SCENARIOS["log_odds"], design__cluster_size=[4, 8, 24], design__clusters_per_sequence=40)
    assert len({simulate(experiment, null=False, replicates=200, seed=1, threads=each) for each in (1, 3)}) == 1


@pytest.mark.parametrize("changes", [{"design__transition_periods": 1}, {"outcome__effect_sd": 0.1}])
def test_a_simulation_that_would_not_fit_in_memory_is_refused(changes):
    with pytest.raises(crtplan.InvalidInput, match="to simulate"):
        assert simulated(PLAIN, design__sequences=300, **changes).cells
