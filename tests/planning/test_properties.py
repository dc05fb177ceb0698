import json

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import crtplan
from crtplan.spec.dotted import leaves, look_up
from crtplan.testing import unreported
from random_specs import specs
from support import EXAMPLES, changed, example, solved


def solved_or_none(spec, **changes):
    try:
        return solved(spec, **changes)
    except (crtplan.InvalidInput, crtplan.Infeasible):
        return None


@pytest.mark.thorough
@settings(max_examples=150)
@given(specs())
def test_any_spec_gives_a_sound_result_or_a_clear_error(spec):
    if result := solved_or_none(spec):
        assert 0 <= json.loads(result.to_json())["power"] <= 1
        assert spec["solve"] == "power" or result.power >= spec["test"]["power"] - 1e-10
        assert unreported(result) == []
        assert solved(result.inputs).inputs == result.inputs


@given(specs(methods=("parallel",), solves=("clusters",)))
def test_one_cluster_fewer_in_each_arm_misses_the_target(spec):
    result = solved_or_none(spec, design__allocation_ratio=1)
    assume(result and result.clusters.control > 2)
    fewer = solved_or_none(
        spec, solve="power", design__allocation_ratio=None, design__clusters_per_arm=result.clusters.control - 1
    )
    assert fewer is None or fewer.power < spec["test"]["power"]


STRATA = st.lists(st.tuples(st.integers(4, 40), st.floats(2, 200), st.floats(0, 1.5)), min_size=1, max_size=5)


def stratified(strata, icc, growth=1, **changes):
    design = [{"total_clusters": k * growth, "cluster_size": {"mean": mean, "cv": cv}} for k, mean, cv in strata]
    return solved(
        changed(example("clinics"), sources=None, outcome__icc_range=None),
        design__strata=design,
        outcome__icc=icc,
        **changes,
    )


@given(STRATA, st.floats(0, 0.5), st.floats(0.01, 1))
def test_power_rises_with_the_effect_and_as_all_strata_grow(strata, icc, difference):
    power = stratified(strata, icc, outcome__difference=difference).power
    assert stratified(strata, icc, outcome__difference=1.1 * difference).power > power
    assert stratified(strata, icc, growth=2, outcome__difference=difference).power > power


@given(STRATA, st.floats(0, 0.5), st.floats(0.06, 0.999), st.sampled_from(["t", "normal"]))
def test_solving_for_the_effect_and_back_agrees(strata, icc, target, distribution):
    test = {"power": target, "distribution": distribution}
    effect = stratified(strata, icc, solve="effect", outcome__difference=None, test=test).effect
    assert stratified(strata, icc, outcome__difference=effect, test=test).power == pytest.approx(target, abs=1e-8)


@pytest.mark.thorough
@pytest.mark.parametrize("name", [path.stem for path in EXAMPLES])
def test_every_assumption_of_an_example_moves_its_answer(name):
    def answer(result):
        return result.power, result.clusters, result.cluster_size, result.assurance

    inputs = solved(example(name), simulation=None, sensitivity=None, scenarios=None, sources=None).inputs
    before = answer(solved(inputs))
    tables = {
        table: inputs[table] for table in ("outcome", "test", "design", "attrition", "covariates") if table in inputs
    }
    numbers = [
        key
        for key, value in leaves(tables)
        if type(value) in (int, float) and key not in ("outcome.control_mean", "test.power")
    ]
    assert len(numbers) > 6
    for key in numbers:
        value = look_up(inputs, key)
        others = (value * 0.9 or 0.1, value + 1, value - 1)
        results = (solved_or_none(inputs, **{key.replace(".", "__"): other}) for other in others)
        if result := next(filter(None, results), None):  # Otherwise every other value is refused, so none is ignored.
            assert answer(result) != before, key
