"""Seeded `multi-arm` and `factorial` specs, from ordinary to extreme."""

import random
import re

import pytest

import crtplan
from support import solved

SEEDS = range(20)


def outcome_and_effects(rng, at_cluster_level):
    """An `[outcome]` with no effect, and a key and some values that give it one."""
    clustering = {"level": "cluster"} if at_cluster_level else {"icc": rng.choice([0, 1e-6, 0.02, 0.05, 0.2, 0.95])}
    control, rate = rng.choice([1e-4, 0.1, 0.3, 0.5, 0.98]), rng.choice([1e-4, 0.5, 2, 1000])
    outcome, key, values = rng.choice(
        [
            ({"type": "continuous", "sd": rng.choice([1e-3, 1, 4])}, "difference", [0.01, 0.3, 0.5, -0.4, 30]),
            ({"type": "continuous"}, "effect_size", [0.2, 0.3, 1, 0]),
            ({"type": "binary", "proportion": {"control": control}}, "odds_ratio", [1e-4, 0.5, 0.6, 1.7, 50]),
            ({"type": "count", "rate": {"control": rate}, "follow_up": 2}, "rate_ratio", [1e-6, 0.6, 0.8, 1.3, 20]),
        ]
    )
    return outcome | clustering, key, values


def random_spec(method, seed):
    rng = random.Random(seed)
    at_cluster_level = rng.random() < 0.15
    solve = rng.choice(["clusters", "clusters", "power", "effect", "power" if at_cluster_level else "cluster_size"])
    outcome, key, values = outcome_and_effects(rng, at_cluster_level)
    test = {"power": rng.choice([0.55, 0.8, 0.9, 0.999]), "alpha": rng.choice([1e-6, 0.05, 0.05, 0.2])}
    test |= {"sides": rng.choice([1, 2, 2]), "distribution": rng.choice(["t", "t", "normal"])}
    spec = {"method": method, "solve": solve, "outcome": outcome, "test": test, "design": (design := {})}
    spec["attrition"] = {"clusters": rng.choice([0, 0, 0.1, 0.6])}
    spec["covariates"] = rng.choice([{}, {}, {"r2_cluster": 0.5, "cluster_level": rng.choice([0, 1, 6])}])
    if not at_cluster_level:
        spec["attrition"]["participants"] = rng.choice([0, 0, 0.2, 0.95])
        sizes = (
            [None, {"cv": 0.5}] if solve == "cluster_size" else [1, 20, 7.5, 5000, {"mean": 30, "cv": 1.5}, [3, 9, 40]]
        )
        design["cluster_size"] = rng.choice(sizes)
    if solve == "effect":
        outcome |= {"better": rng.choice(["higher", "lower"])} | ({"sd": 1} if key == "effect_size" else {})

    def effect():
        return {} if solve == "effect" else {key: rng.choice(values)}

    def clusters():
        return rng.choice([2, 3, 10, 25, 400])

    if method == "factorial":
        outcome |= effect()
        design |= {
            "factors": list("abcde"[: rng.randint(2, 5)]),
            "clusters_per_cell": None if solve == "clusters" else clusters(),
        }
        test["term"] = rng.choice(["main", "interaction"]) if outcome["type"] == "continuous" else "main"
        return spec
    spec["arms"] = [{"name": f"arm *{index}*", **effect()} for index in range(rng.choice([2, 2, 3, 4, 9]))]
    test |= {"multiplicity": rng.choice(["dunnett", "dunnett", "bonferroni", "none"])}
    test |= {"power_for": rng.choice(["each", "any", "all"])}
    if solve == "clusters":
        design["allocation_ratio"] = rng.choice([1, "square-root", 0.01, 0.5, 3])
    else:
        design["clusters_per_arm"] = rng.choice([clusters(), [clusters() for _ in range(len(spec["arms"]) + 1)]])
    return spec


def holds_or_is_refused(spec):
    """Whether it has an answer. A crash in a plugin is a `PluginError`, which is not caught."""
    try:
        result = solved(spec)
    except (crtplan.InvalidInput, crtplan.Infeasible) as error:
        assert all(problem.path for problem in error.problems)
        return False
    assert spec["solve"] == "power" or result.power >= spec["test"]["power"] - 1e-9
    if arms := result.details.get("arms"):
        powers = [arm["power"] for arm in arms]
        assert result.details["power_all"] - 1e-6 <= min(powers) <= max(powers) <= result.details["power_any"] + 1e-6
        assert any(arm["effect"] == pytest.approx(result.effect) and arm["power"] == min(powers) for arm in arms)
    assert not re.search(r"\b(nan|inf|None)\b| [,.;:] |\(\)", crtplan.render(result))
    return True


@pytest.mark.thorough
@pytest.mark.parametrize("method", ["multi-arm", "factorial"])
def test_a_spec_is_answered_in_full_or_refused_with_its_key(method):
    answered = [holds_or_is_refused(random_spec(method, seed)) for seed in SEEDS]
    assert sum(answered) > len(SEEDS) / 2
