"""`multilevel` and `multisite` over seeded specs, from ordinary to extreme."""

import json
import random

import pytest

import crtplan
from crtplan.reporting.curves import figures
from crtplan.testing import unreported
from support import changed, solved

SPECS = 30


def outcome_of(pick, solve):
    """With the scale of its effect."""
    kind = pick("continuous", "binary", "count")
    if kind == "continuous":
        scale = pick(1, 12, 1e-6, 1e6)
        outcome = {"sd": pick(scale, scale, {"control": scale, "intervention": 2 * scale})}
        effect = {"difference": scale * pick(0.4, -0.4, 0.2, 3, 0, 1e-4)}
    elif kind == "binary":
        scale = pick(0.3, 0.3, 0.5, 1e-4, 0.999)
        outcome, effect = {"proportion": {"control": scale}}, {"odds_ratio": pick(0.5, 2, 1.01, 1e-4)}
    else:
        scale = pick(2, 0.2, 1e-4, 500)
        outcome = {"rate": {"control": scale}, "follow_up": pick(1, 0.25), "overdispersion": pick(1, 3)}
        effect = {"rate_ratio": pick(0.5, 0.8, 1.5, 100)}
    return {"type": kind, "better": pick("higher", "lower")} | outcome | ({} if solve == "effect" else effect), scale


def random_spec(method, seed):
    rng = random.Random(seed)

    def pick(*values):
        return rng.choice(values)

    own = ("clusters", "subclusters", "subcluster_size") if method == "multilevel" else ("sites", "cluster_size")
    solve = pick(*own, *own, "effect", "power")
    (outcome, scale), icc = outcome_of(pick, solve), pick(0.05, 0.05, 0.01, 0, 1e-9, 0.3, 0.95)
    outcome |= pick({"icc": icc}, {"icc": icc}, {"icc_range": [icc / 2, icc]})
    size, ratio = pick(20, 20, 1, 2, 7.5, 100_000), pick(1, 1, 2, 0.5)
    tables = {"attrition": {"participants": pick(0, 0, 0.2, 0.95)}, "covariates": pick({}, {}, {"r2_cluster": 0.9})}
    if method == "multilevel":
        share = (1 - icc) * pick(0.05, 0.05, 0, 0.99)
        outcome |= pick({"subcluster_share": share}, {"subcluster_icc": icc + share})
        design = {"total_clusters": pick(6, 30, 60, 60_000), "subclusters": pick(3, 1, 2, 40), "subcluster_size": size}
        tables["attrition"]["clusters"] = pick(0, 0, 0.1, 0.6)
        tables["covariates"] |= pick({}, {}, {"r2_subcluster": 0.5}, {"cluster_level": 2, "r2_individual": 0.3})
    else:
        design = {"sites": pick(2, 12, 40, 5000), "cluster_size": size}
        design["clusters_per_site"] = pick(2 if ratio == 1 else 3, 6, 6, 600)
        design["site_effects"] = pick("random", "random", "fixed")
        outcome["site_icc"] = icc * pick(0, 0.2, 0.5)
        if design["site_effects"] == "random":
            outcome["effect_sd"] = scale * pick(0, 0.01, 0.1, 0.5)
    design.pop("total_clusters" if solve == "clusters" else solve, None)
    test = {"power": pick(0.8, 0.9, 0.1, 0.999), "distribution": pick("t", "t", "normal")}
    test |= pick({}, {}, {"alpha": 1e-6}, {"margin": 0.2 * scale, "sides": 1, "alpha": 0.025})
    design["allocation_ratio"] = ratio
    return {"method": method, "solve": solve, "outcome": outcome, "test": test, "design": design} | tables


def solved_or_none(spec, **changes):
    try:
        return solved(spec, **changes)
    except (crtplan.InvalidInput, crtplan.Infeasible):
        return None


def next_smaller(spec, result):
    """The spec of the design one step down, for its power."""
    solve, given = spec["solve"], changed(spec, solve="power")
    if solve == "clusters":
        fewer = {"control": result.clusters.control - 1, "intervention": result.clusters.intervention - 1}
        return changed(given, design__clusters_per_arm=fewer, design__allocation_ratio=None)
    found = result.cluster_size.control if solve == "cluster_size" else result.details[solve]
    return changed(given, **{f"design__{solve}": found - 1})


def check(spec):
    """Whether the spec had an answer."""
    if not (result := solved_or_none(spec)):
        return False
    target = spec["test"]["power"]
    assert 0 <= json.loads(result.to_json())["power"] <= 1
    assert spec["solve"] == "power" or result.power >= target - 1e-10
    if spec["solve"] not in ("power", "effect") and (smaller := solved_or_none(next_smaller(spec, result))):
        assert smaller.power < target
    assert solved(result.inputs).power == result.power
    assert unreported(result) == []
    assert all(0 <= power <= 1 for figure in figures(result) for power in figure.lines[0].y)
    if result.levels[1].total < 1000:
        result = solved_or_none(spec, simulation={"replicates": 20}) or result
    assert "## Calculation" in crtplan.render(result)
    return True


@pytest.mark.thorough
@pytest.mark.parametrize("method", ["multilevel", "multisite"])
def test_any_spec_gives_the_smallest_design_that_will_do_or_a_clear_error(method):
    answered = [seed for seed in range(SPECS) if check(random_spec(method, seed))]
    assert len(answered) > SPECS / 2
