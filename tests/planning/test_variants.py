import csv
import io
import json

import pytest

import crtplan
from crtplan.reporting.curves import figures
from support import BINARY, METHODS, PARALLEL, changed, example, refusal, solved, starter


def test_each_cell_is_the_spec_solved_with_those_values():
    result = solved(PARALLEL, sensitivity={"outcome.icc": [0.01, 0.1], "outcome.difference": [0.2, 0, 0.4]})
    assert [list(row.set.values()) for row in result.sensitivity] == [
        [i, d] for i in (0.01, 0.1) for d in (0.2, 0, 0.4)
    ]
    for row in result.to_dict()["sensitivity"]:
        icc, difference = row["set"].values()
        if difference:
            assert row["power"] == solved(PARALLEL, outcome__icc=icc, outcome__difference=difference).power
        else:
            assert row["error"]["kind"] == "infeasible"


@pytest.mark.parametrize("method", METHODS)
def test_every_method_has_sensitivity(method):
    low, high = solved(starter(method), sensitivity={"outcome.icc": [0.03, 0.06]}).sensitivity
    assert low.answer.participants.total < high.answer.participants.total


@pytest.mark.parametrize(
    ("spec", "key", "value", "equivalent"),
    [
        (PARALLEL, "outcome.icc.control", 0.2, {"outcome__icc": {"control": 0.2, "intervention": 0.05}}),
        (PARALLEL, "design.cluster_size.cv", 0.5, {"design__cluster_size": {"mean": 25, "cv": 0.5}}),
        (PARALLEL, "attrition.clusters", 0.2, {"attrition__clusters": 0.2}),
        (PARALLEL, "method", "gee", {"method": "gee"}),
        (changed(PARALLEL, outcome=BINARY), "outcome.risk_ratio", 0.5, {"outcome__proportion__intervention": 0.15}),
        (example("clinics"), "design.strata.2.total_clusters", 10, {"design__strata__2__total_clusters": 10}),
        (
            example("clinics"),
            "design.strata.2.cluster_size.mean",
            100,
            {"design__strata__2__cluster_size": {"mean": 100, "variance": 500}},
        ),
        (
            example("school-activity"),
            "outcome.icc",
            0.03,
            {"outcome__icc": 0.03, "outcome__icc_range": None, "sources": None},
        ),
    ],
)
def test_any_key_can_be_varied(spec, key, value, equivalent):
    (row,) = solved(spec, sensitivity={key: [value]}).sensitivity
    assert row.answer.power == pytest.approx(solved(spec, **equivalent).power)


def test_a_scenario_may_change_the_type_of_outcome_or_have_no_solution():
    secondary = {"outcome.type": "binary", "outcome.proportion": BINARY["proportion"]}
    result = solved(
        PARALLEL,
        scenarios=[{"name": "Secondary", "set": secondary}, {"name": "Hopeless", "set": {"outcome.difference": 0}}],
    )
    assert result.scenarios[0].answer.clusters == solved(PARALLEL, outcome=BINARY).clusters
    text = crtplan.render(result)
    assert text.count("| Secondary |") == text.count("| no solution |") == 1


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"sensitivity": {"outcome.ic": [0.1]}}, "did you mean outcome.icc?"),
        ({"sensitivity": {"outcome.icc": [0.1, 1.5]}}, "sensitivity.outcome.icc: must be a number"),
        ({"sensitivity": {"outcome.icc": 0.1}}, "must be a list"),
        ({"sensitivity": {"design.clusters_per_arm": [10, 20]}}, "is to find"),
        ({"sensitivity": {"outcome.icc": [0.1] * 400, "outcome.sd": [1] * 400}}, "the limit is 100,000"),
        (
            {"sensitivity": {"outcome.icc": [0.1] * 300, "outcome.sd": [1] * 300}, "simulation": {"replicates": 10**6}},
            "reduce simulation.replicates",
        ),
        ({"scenarios": [{"name": "a", "set": {"outcome.icx": 0.1}}]}, "names nothing"),
        ({"scenarios": [{"name": "a", "set": {}}] * 2}, "an earlier scenario has this name"),
    ],
)
def test_a_mistake_in_a_variant_is_refused_at_once(changes, cause):
    assert cause in refusal(PARALLEL, **changes)


def test_the_table_is_a_list_a_grid_a_long_table_or_a_summary():
    def text(**grid):
        return crtplan.render(solved(PARALLEL, sensitivity={f"outcome.{key}": values for key, values in grid.items()}))

    at_low_icc = solved(PARALLEL, outcome__icc=0.01).clusters.total
    assert "| 0.05 | 34 | 850 |" in text(icc=[0.01, 0.05])
    assert f"| 1 | {at_low_icc} | 34 |" in text(sd=[1, 2], icc=[0.01, 0.05])
    assert f"| 1 | {at_low_icc} | 34 |" in text(icc=[0.01, 0.05], sd=list(range(1, 12)))
    assert "| 0.05 | 1 | 0.3 | 34 |" in text(icc=[0.01, 0.05], sd=[1, 2], difference=[0.3, 0.4])
    large = solved(
        PARALLEL, sensitivity={"outcome.icc": [n / 100 for n in range(20)], "outcome.sd": list(range(1, 21))}
    )
    assert "across 400 calculations" in crtplan.render(large)
    assert crtplan.render(large).count("\n|") < 40
    assert len(figures(large)[-1].lines) == 5


def test_csv_has_every_row_and_no_formula(crtplan_command, folder):
    spec = changed(
        PARALLEL,
        sensitivity={"outcome.difference": [-0.3, 0]},
        scenarios=[{"name": "=1+1", "set": {"trial.title": "@x"}}],
    )
    (folder / "t.json").write_text(json.dumps(spec))
    main, first, second, scenario = csv.DictReader(io.StringIO(crtplan_command("run", "--csv", "t.json").out))
    assert (first["outcome.difference"], first["clusters.total"]) == ("-0.3", "34")
    assert (main["row"], main["effect"]) == ("main", "0.3")
    assert "the effect is zero" in second["error"]
    assert (scenario["name"], scenario["trial.title"]) == ("'=1+1", "'@x")
