"""The output for each flag pastes into a spec that runs."""

import re
import tomllib

import numpy as np
import pytest

from crtplan.pilot.estimate import Request, estimate
from pilot.files import text_of
from support import REFERENCE, changed, solved

PILOT = REFERENCE / "pilot-data.csv"
CONTINUOUS, BINARY, COUNT = {"outcome__difference": 1}, {"outcome__risk_ratio": 0.7}, {"outcome__rate_ratio": 0.7}
WEDGE = {"method": "multi-period", "design__layout": "stepped-wedge", "design__sequences": 4}
BASELINE, MULTILEVEL = {"design__baseline": "ancova"}, {"method": "multilevel"}
COHORT = "--period term --participant pupil"

# The file, the flags, and what a user adds to the output.
CASES = {
    "plain": (PILOT, "--outcome score", CONTINUOUS),
    "where": (PILOT, "--outcome score --where term=1 --where term=2 --missing 999", CONTINUOUS),
    "arm": (PILOT, "--outcome passed --arm arm", BINARY),
    "control": (PILOT, "--outcome score --arm region --control west", CONTINUOUS),
    "unknown control": (PILOT, "--outcome passed --arm region", BINARY),
    "event": (PILOT, "--outcome passed --event 0", BINARY),
    "covariate": (PILOT, "--outcome score --covariate pretest --covariate region", CONTINUOUS),
    "useless covariate": (PILOT, "--outcome score --covariate noise", CONTINUOUS),
    "period": (PILOT, "--outcome score --period term --arm step", CONTINUOUS | WEDGE),
    "participant": (PILOT, f"--outcome passed {COHORT}", BINARY | WEDGE),
    "baseline": (PILOT, f"--outcome score {COHORT} --covariate pretest", CONTINUOUS | BASELINE),
    "subcluster": (PILOT, "--outcome score --subcluster class", CONTINUOUS | MULTILEVEL),
    "subcluster with no variance": (PILOT, "--outcome noise --subcluster class", CONTINUOUS | MULTILEVEL),
    "subcluster and covariate": (PILOT, "--outcome passed --subcluster class --covariate pretest", BINARY | MULTILEVEL),
    "time": ("rows.csv", "--outcome falls --time years", COUNT),
    "underdispersed": ("rows.csv", "--outcome steady --time one", COUNT),
    "negative icc": ("rows.csv", "--outcome steady", CONTINUOUS),
    "no events under control": ("rows.csv", "--outcome rare --arm arm", BINARY),
    "trials": ("totals.csv", "--outcome falls --trials people", BINARY),
    "time by cluster": ("totals.csv", "--outcome falls --time people", COUNT),
}


@pytest.fixture
def printed(crtplan_command, folder):
    rng, school = np.random.default_rng(1), np.repeat(np.arange(12), 10)
    years, steady = rng.uniform(1, 2, 120).round(1), 3 + np.arange(120) % 2
    falls, arm = rng.poisson(rng.gamma(5, 0.3, 12)[school] * years), np.where(school % 2, "new", "control")
    rows = zip(school, falls, years, steady, [1] * 120, arm, (falls > 2) * (school % 2), strict=True)
    (folder / "rows.csv").write_text(text_of([["school", "falls", "years", "steady", "one", "arm", "rare"], *rows]))
    totals = zip(range(12), np.bincount(school, falls), range(100, 112), strict=True)
    (folder / "totals.csv").write_text(text_of([["school", "falls", "people"], *totals]))

    def of(name):
        file, flags, _ = CASES[name]
        ran = crtplan_command("estimate", file, "--cluster", "school", *flags.split())
        assert (ran.status, ran.err) == (0, "")
        return ran.out

    return of


def spec_from(text, additions):
    return changed(
        {"method": "parallel", "solve": "clusters", "test": {"power": 0.8}} | tomllib.loads(text), **additions
    )


def at(tables, key):
    for part in key.split("."):
        tables = tables[part]
    return tables


@pytest.mark.parametrize("name", CASES)
def test_the_output_pastes_into_a_spec_and_runs(printed, name):
    text = printed(name)
    assert all(at(tomllib.loads(text), key) is not None for key in tomllib.loads(text)["sources"])
    assert solved(spec_from(text, CASES[name][2])).power >= 0.8


@pytest.mark.parametrize("name", ["arm", "time", "trials"])
def test_the_between_cluster_cv_runs_in_place_of_the_iccs(printed, name):
    text = re.sub(r'(?m)^# (?=("outcome\.)?between_cluster_cv)', "", printed(name))
    text = re.sub(r'(?m)^("outcome\.)?icc.*', "", text)
    result = solved(spec_from(text, CASES[name][2] | {"design__cluster_size": 20}))
    assert result.inputs["outcome"]["between_cluster_cv"] > 0


def test_the_pilot_is_offered_as_a_prior(printed):
    rows = len(PILOT.read_text().splitlines()) - 1
    prior = tomllib.loads(printed("arm"))["outcome"]["icc_prior"]
    assert prior == {"clusters": 14, "cluster_size": pytest.approx(rows / 14, abs=0.005), "arms": 2}
    assert "icc_prior" not in printed("subcluster")


def test_the_fragment_is_made_from_the_values_by_key():
    found = estimate(PILOT, Request("school", "passed", arm="arm", covariates=("pretest",)))
    values, tables = found.spec_values(), tomllib.loads(found.fragment())
    assert [key for key, each in values.items() if each.alternative] == ["outcome.between_cluster_cv"]
    for key, each in values.items():
        if not each.alternative:
            assert (at(tables, key), tables["sources"].get(key)) == (each.value, each.source)


def test_a_users_words_stay_words(run, crtplan_command):
    rows = [[at % 6, at * 7 % 11, f'"a""\n[x]\x7f{at % 2}"', at % 5] for at in range(36)]
    run(text_of([["site", "score", "arm", '"x\ny = \\"'], *rows]))
    options = ("--cluster", "site", "--outcome", "score", "--arm", "arm", "--covariate", "x\ny = \\")
    assert list(tomllib.loads(crtplan_command("estimate", "p.csv", *options).out)) == [
        *("outcome", "design", "covariates", "sources")
    ]
