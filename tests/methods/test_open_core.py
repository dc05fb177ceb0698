"""Outcome types, analyses, arms and solves that a stranger adds."""

import pickle
import tomllib
from typing import Annotated

import numpy as np
import pytest
from scipy import stats

import crtplan
from crtplan.plugin import Analysis, Fit, FreeCount, Group, Method, Sizes, Spec, Table, TwoArmSpec, count, spec_key
from crtplan_log_normal import LogNormal
from support import PARALLEL, changed, refusal, solved

WITH_TYPE = crtplan.Registry.installed().add(LogNormal)
COSTS = tomllib.loads(LogNormal.starter)


def planned(spec, registry=WITH_TYPE, **changes):
    return crtplan.plan(crtplan.load(changed(spec, **changes), registry=registry))


def test_a_strangers_type_gets_solves_simulation_variants_and_its_own_words():
    continuous = {"outcome.type": "continuous", "outcome.difference": 0.3, "outcome.sd": 1}
    result = planned(COSTS, simulation={}, scenarios=[{"name": "plain", "set": continuous}])
    assert result.simulation.power == pytest.approx(result.power, abs=0.02)
    assert result.effect_ratio == pytest.approx(0.8)
    assert result.scenarios[0].answer.effect_ratio is None
    assert "to detect a ratio of geometric means of 0.8" in crtplan.render(result).lower()
    given = {"design__clusters_per_arm": result.clusters.control, "test__power": result.power}
    effect = planned(COSTS, solve="effect", outcome__mean_ratio=None, outcome__better="lower", **given)
    assert effect.effect_ratio == pytest.approx(0.8)


def test_a_strangers_type_survives_pickling_and_is_in_the_schema():
    spec = crtplan.load(COSTS, registry=WITH_TYPE)
    assert pickle.loads(pickle.dumps(spec)).inputs() == spec.inputs()
    keys = WITH_TYPE.described("parallel").schema("parallel")["properties"]["outcome"]["properties"]
    assert keys["mean_ratio"]["x-outcome-types"] == ["log-normal"]


@pytest.mark.parametrize(
    ("spec", "changes", "cause"),
    [
        (COSTS, {"outcome__sd": 1}, "belongs to a continuous outcome, and this one is log-normal"),
        (COSTS, {"method": "gee"}, "with the gee method"),
        (COSTS, {"outcome__gmr": 1}, "did you mean mean_ratio?"),
        (PARALLEL, {"outcome__variation": 1}, 'use outcome.type = "log-normal"'),
    ],
)
def test_a_type_keeps_to_its_own_keys_and_methods(spec, changes, cause):
    with pytest.raises(crtplan.InvalidInput, match=cause):
        planned(spec, **changes)


class Ranks(Analysis):
    name, phrase = "ranks", "a t test on the ranks of the {clusters}"

    def fit(self, data):
        ranks = stats.rankdata(np.hstack([arm.mean for arm in data]), axis=1)
        control, treated = np.hsplit(ranks, [data.control.mean.shape[1]])
        test = stats.ttest_ind(treated, control, axis=1)
        return Fit(test.statistic, np.ones(len(ranks)), test.df)


def test_a_strangers_analysis_is_run_and_named():
    result = planned(PARALLEL, crtplan.Registry.installed().add(Ranks), simulation={"analysis": "Ranks"})
    assert result.simulation.power == pytest.approx(result.power - 0.02, abs=0.02)  # Ranks are 95% efficient.
    assert "analysed by a t test on the ranks of the clusters" in crtplan.render(result)


def test_an_unknown_analysis_is_an_error():
    class Unknown(TwoArmSpec):
        def default_analysis(self):
            return "log-rank"

        def analyses(self):
            return ("log-rank",)

    class Mine(Method):
        name, spec_model = "parallel", Unknown

    assert 'no analysis called "ranks"' in refusal(PARALLEL, simulation={"analysis": "ranks"})
    with pytest.raises(crtplan.InvalidInput, match='no analysis called "log-rank"'):
        planned(PARALLEL, crtplan.Registry().add(Mine), simulation={})


class WardDesign(Table):
    wards: Annotated[int | None, count()] = spec_key("Wards in each cluster.")
    clusters_per_arm: Annotated[int | None, count()] = spec_key("Clusters in each arm.")


class WardSpec(Spec):
    solves = ("clusters", "wards", "beds")
    solved_as = {"beds": "cluster_size"}  # noqa: RUF012
    design: WardDesign

    def groups(self):
        k = self.design.clusters_per_arm
        return [Group(Sizes(6), k, step=5, size_step=4, name=name) for name in ("control", "drug", "diet")]

    def free_counts(self):
        return [FreeCount("wards", "Wards per {cluster}", self.design.wards, step=3)]


class Wards(Method[WardSpec]):
    name, spec_model = "wards", WardSpec

    def variance(self, trial):
        return 2 / (trial.clusters[0] * trial.sizes[0].mean * trial.free_count("wards"))

    def details(self, trial):
        return {"wards": trial.free_count("wards")}


def test_named_arms_own_solves_and_steps():
    def wards(solve, **design):
        test = {"power": 0.8, "distribution": "normal", "sides": 1}
        return planned(PARALLEL, crtplan.Registry().add(Wards), method="wards", solve=solve, design=design, test=test)

    needed = 2 * ((stats.norm.isf(0.05) + stats.norm.ppf(0.8)) / 0.3) ** 2  # 137.4 participants an arm.
    result = wards("clusters", wards=2)
    assert [(arm.name, arm.clusters) for arm in result.arms] == [("control", 15), ("drug", 15), ("diet", 15)]
    assert (result.clusters.control, result.clusters.intervention, result.clusters.total) == (15, 30, 45)
    result = wards("wards", clusters_per_arm=5)
    assert (result.unrounded, result.details["wards"]) == (pytest.approx(needed / 30), 6)
    assert wards("beds", clusters_per_arm=5, wards=2).cluster_size.control == 16


def test_replace_reads_values_as_a_file_would_and_keeps_the_original():
    spec = crtplan.load(PARALLEL)
    other = spec.replace({"outcome.icc.control": 0.1, "attrition.participants": "0.2", "test.power": None})
    assert (tuple(other.outcome.icc), other.attrition.participants, other.test.power) == ((0.1, 0.05), 0.2, None)
    assert spec == crtplan.load(PARALLEL)
    assert crtplan.plan(spec.replace({"outcome.sd": 2})).power == solved(PARALLEL, outcome__sd=2).power
    with pytest.raises(crtplan.InvalidInput, match=r"outcome\.icc: must be"):
        spec.replace({"outcome.icc": 5})
