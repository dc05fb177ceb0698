"""Assurance against scipy's distributions and quadrature."""

import pytest
from scipy import integrate, stats

import crtplan
from crtplan.reporting.curves import figures
from crtplan.spec.priors import beta_with_interval
from support import PARALLEL, changed, power_of, refusal, solved, starter

BETA = changed(PARALLEL, outcome__icc_prior={"beta": [2, 30]})


@pytest.mark.parametrize("interval", [(0.01, 0.15), (1e-6, 0.002), (0.3, 0.31), (0.001, 0.99)])
def test_an_interval_is_the_betas_middle_95_percent(interval):
    assert stats.beta.ppf([0.025, 0.975], *beta_with_interval(*interval)) == pytest.approx(interval, rel=1e-6)


def test_the_mean_and_the_chance_when_power_dips_and_rises():
    spec = changed(
        starter("multi-period"),
        solve="power",
        outcome__icc_range=None,
        outcome__cluster_autocorrelation=1,
        design__clusters_per_sequence=3,
        test__power=0.73,
    )
    prior, iccs = stats.beta(1.2, 4), stats.beta(1.2, 4).ppf([(step + 0.5) / 200 for step in range(200)])
    powers = [row.answer.power for row in solved(spec, sensitivity={"outcome.icc": list(iccs)}).sensitivity]
    target = (min(powers) + min(powers[0], powers[-1])) / 2
    assert powers[0] > target > min(powers) and powers[-1] > target
    found = solved(spec, outcome__icc_prior={"beta": list(prior.args)}, test__power=target).assurance
    assert found.mean_power == pytest.approx(sum(powers) / 200, abs=5e-4)
    assert found.chance_of_target == pytest.approx(sum(each >= target for each in powers) / 200, abs=0.006)


def test_the_mean_is_the_integral():
    def weighted(icc):
        return power_of(outcome__icc=icc).power * stats.beta.pdf(icc, 2, 30)

    assert power_of(BETA).assurance.mean_power == pytest.approx(integrate.quad(weighted, 0, 0.6)[0], abs=2e-5)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("method", "changes"),
    [
        ("parallel", {}),
        ("stratified", {}),
        ("multi-period", {}),
        ("corrected-binary", {"test__correction": "calibrated"}),
        ("gee", {"solve": "design", "design__cluster_size": None}),
        ("gee", {"design__cluster_size": 20, "design__efficiency": "worst-case"}),
        ("unequal-allocation", {"outcome__icc": 0.04}),
    ],
)
def test_every_kind_of_solve_reaches_a_mean_power(method, changes):
    prior = {"interval": [0.005, 0.09]}
    result = solved(starter(method), outcome__icc_prior=prior, test__assurance=0.8, test__power=None, **changes)
    assert 0.8 <= result.assurance.mean_power < 0.87
    assert "a mean power (assurance) of 80%" in crtplan.render(result)


def test_the_figure_has_the_prior_behind_the_power():
    (figure,) = (each for each in figures(solved(BETA)) if each.name == "assurance")
    middle = slice(5, 60)
    assert figure.density.y[middle] == pytest.approx(stats.beta.pdf(figure.density.x[middle], 2, 30), rel=0.08)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"outcome__icc": None, "outcome__icc_range": [0.01, 0.1]}, "stands beside outcome.icc"),
        ({"outcome__icc": {"control": 0.01, "intervention": 0.1}}, "is for one ICC"),
        ({"outcome__icc_prior": {"beta": [2]}}, "must be { beta"),
        ({"outcome__icc_prior": {"clusters": 2, "cluster_size": 9, "arms": 2}}, "more than the pilot's arms"),
        ({"outcome__icc_prior": {"interval": [0.1, 0.01]}}, "reversed"),
        ({"test__assurance": 0.8, "simulation__sets_size": True}, "keep one"),
    ],
)
def test_a_doubtful_prior_is_refused(changes, cause):
    assert cause in refusal(BETA, **changes)
