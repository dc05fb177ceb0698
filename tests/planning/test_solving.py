"""The faults of other programs, each as a kind. Expected values are from the normal formula, worked here."""

import math

import pytest
from scipy import stats

import crtplan
from crtplan import Infeasible
from support import BINARY, COUNT, METHODS, PARALLEL, changed, example, power_of, refusal, solved, starter

NORMAL = changed(PARALLEL, test__distribution="normal", test__sides=1)
BY_SIZE = changed(NORMAL, solve="cluster_size", design={"clusters_per_arm": 5})


def codes(result):
    return [each.code for each in result.warnings]


@pytest.mark.parametrize("difference", [1e-3, 0.3, -0.3, 1e4])
@pytest.mark.parametrize("target", [0.0501, 0.8, 0.999999])
@pytest.mark.parametrize(("icc", "size"), [(0, 100), (0.01, 1e6)])
def test_the_root_is_found_at_every_scale(difference, target, icc, size):
    result = solved(
        NORMAL, outcome__difference=difference, test__power=target, outcome__icc=icc, design__cluster_size=size
    )
    total = 4 * (icc + (1 - icc) / size) * ((stats.norm.isf(0.05) + stats.norm.ppf(target)) / difference) ** 2
    assert result.clusters.control == max(math.ceil(total / 2), 2)
    assert total < 1e-9 or result.unrounded == pytest.approx(total, rel=1e-7)


def test_dust_adds_no_cluster():
    for k in range(3, 60):
        difference = (stats.norm.isf(0.05) + stats.norm.ppf(0.8)) * math.sqrt(2 * (0.05 + 0.95 / 25) / k)
        assert solved(NORMAL, outcome__difference=difference).clusters.control == k


def test_an_unreachable_size_names_the_ceiling_and_the_clusters_that_would_do():
    ceiling = stats.norm.cdf(0.3 / math.sqrt(2 * 0.05 / 5) - stats.norm.isf(0.05))
    enough = math.ceil(2 * 0.05 * ((stats.norm.isf(0.05) + stats.norm.ppf(0.8)) / 0.3) ** 2)
    message = refusal(BY_SIZE, Infeasible)
    assert f"cannot exceed {ceiling:.1%}" in message
    assert f"({enough} per arm)" in message


@pytest.mark.parametrize(
    ("spec", "changes", "cause"),
    [
        (PARALLEL, {"outcome__difference": 0}, "the effect is zero"),
        (PARALLEL, {"outcome__difference": 1e-6}, "even 10,000,000 clusters"),
        (PARALLEL, {"limits__max_total_clusters": 20}, "34 clusters are needed"),
        (BY_SIZE, {"design__clusters_per_arm": 10, "limits__max_cluster_size": 5}, "of at most 5"),
        (
            BY_SIZE,
            {"solve": "effect", "design__cluster_size": 5, "outcome": BINARY | {"proportion": {"control": 0.99}}},
            "no higher value",
        ),
        (example("muscle-flexibility-budget"), {"budget__total": 100}, "the least is $4,400"),
        (example("muscle-flexibility-budget"), {"test__power": 0.8}, "$55,000 buys at most 38.4% power"),
    ],
)
def test_no_solution_says_why(spec, changes, cause):
    assert cause in refusal(spec, Infeasible, **changes)


def test_minima_raise_the_design_and_keep_the_ratio():
    assert solved(PARALLEL, limits__min_total_clusters=51).clusters.total == 52
    clusters = solved(PARALLEL, design__allocation_ratio=2, limits__min_clusters_per_arm=30).clusters
    assert (clusters.control, clusters.intervention) == (30, 60)


def test_a_given_design_beyond_a_limit_is_a_mistake():
    assert "limits.max_cluster_size: is 10" in refusal(PARALLEL, limits__max_cluster_size=10)
    assert "clusters of 90" in refusal(PARALLEL, limits__max_cluster_size=50, design__cluster_size=[5, 10, 90])


def test_attrition_is_power_at_what_is_left():
    lost = power_of(clusters=20, attrition={"clusters": 0.25, "participants": 0.2})
    assert lost.power == pytest.approx(power_of(clusters=15, design__cluster_size=20).power)
    assert lost.participants.total == 1000


def test_a_zero_effect_gives_alpha():
    assert power_of(outcome__difference=0).power == 0.05


def test_ranges_hold_the_design_fixed():
    result = solved(
        PARALLEL, outcome__icc=None, outcome__sd=None, outcome__icc_range=[0.01, 0.05], outcome__sd_range=[0.8, 1]
    )
    assert result.clusters == solved(PARALLEL).clusters
    assert len(result.ranges) == 4
    for row in result.ranges:
        assert row["power"] == pytest.approx(
            power_of(clusters=17, outcome__icc=row["icc"], outcome__sd=row["sd"]).power
        )
        assert row["lowest"] == ((row["icc"], row["sd"]) == (0.05, 1))


def test_the_worst_icc_may_lie_inside_its_range():
    wedge = changed(
        starter("multi-period"), outcome__icc=None, outcome__icc_range=[0.01, 0.4], outcome__cluster_autocorrelation=1
    )
    result = solved(wedge)
    fixed = changed(
        wedge,
        solve="power",
        design__clusters_per_sequence=result.details["clusters_per_sequence"],
        outcome__icc_range=None,
    )
    powers = [solved(fixed, outcome__icc=step / 500).power for step in range(5, 201)]
    assert min(powers) < min(powers[0], powers[-1])
    assert result.power == pytest.approx(min(powers), abs=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_a_one_sided_test_looks_towards_the_effect(method):
    spec = changed(starter(method), test__sides=1)
    outcome = spec["outcome"]
    if "arms" in spec:
        mirrored = {"arms": [arm | {"difference": -arm["difference"]} for arm in spec["arms"]]}
    elif "difference" in outcome:
        mirrored = {"outcome__difference": -outcome["difference"]}
    else:
        mirrored = {"outcome__proportion": {arm: 1 - p for arm, p in outcome["proportion"].items()}}
    assert solved(spec, **mirrored).power == pytest.approx(solved(spec).power)


def test_ratios_stand_for_the_interventions_value():
    expected = power_of(outcome=BINARY).power
    control = {"outcome": BINARY | {"proportion": {"control": 0.3}}}
    assert power_of(**control, outcome__risk_ratio=2 / 3).power == pytest.approx(expected)
    assert power_of(**control, outcome__proportion__odds_ratio=(0.2 / 0.8) / (0.3 / 0.7)).power == pytest.approx(
        expected
    )


def test_an_optimistic_count_formula_is_told_with_its_cure():
    result = solved(PARALLEL, method="gee", outcome=COUNT, design__cluster_size=15)
    cured = power_of(
        clusters=22,
        method="gee",
        outcome=COUNT | {"overdispersion": 1 / 0.95},
        design__cluster_size=15,
        test__formula="unpooled",
    )
    (message,) = (each.message for each in result.warnings if each.code == "optimistic_formula")
    assert 'test.formula = "unpooled" and outcome.overdispersion = 1.06' in message
    assert f"power would be {cured.power:.1%}" in crtplan.render(result, brief=True)
    assert "optimistic_formula" not in codes(cured)


def test_warnings_come_when_they_apply_and_not_otherwise():
    clinics = example("clinics")
    assert not {"few_clusters", "uneven_split", "below_target"} & set(codes(solved(clinics)))
    assert {"few_clusters", "uneven_split"} <= set(codes(solved(clinics, design__strata__2__total_clusters=9)))
    assert "below_target" in codes(solved(clinics, test__power=0.95))
    assert "harmful_effect" in codes(solved(clinics, outcome__better="lower"))
    assert "few_clusters" in codes(power_of(clusters={"control": 40, "intervention": 5}))
    assert "few_clusters" not in codes(power_of(clusters=9))
    assert "unsourced" in codes(solved(clinics))
    assert "unsourced" not in codes(solved(clinics, sources=clinics["sources"] | {"outcome.sd": "a pilot"}))
