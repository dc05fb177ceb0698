"""Each `solve = "design"` equals brute force on small random problems, with power written out afresh."""

import itertools
import math
import random

import numpy as np
import pytest
from scipy import stats

import crtplan
from crtplan_gee.patterns import DEFAULTS, mean_efficiency
from support import solved

ARMS = ("control", "intervention")


def wald(effect, variance, df, null_variance=None):
    shift = effect / np.sqrt(variance)
    critical = (stats.norm.isf(0.025) if df is None else stats.t.isf(0.025, df)) * np.sqrt(
        (variance if null_variance is None else null_variance) / variance
    )
    if df is None:
        return stats.norm.sf(critical - shift) + stats.norm.cdf(-critical - shift)
    return stats.nct.sf(critical, df, shift) + np.nan_to_num(stats.nct.cdf(-critical, df, shift))


def assert_best(spec, allowed, cost, power, cost_of):
    target = spec.get("test", {}).get("power")
    allowed = allowed & (power >= (target or 0))
    if not allowed.any():
        with pytest.raises(crtplan.Infeasible):
            solved(spec)
        return
    cost, power = cost[allowed], power[allowed]
    best = np.lexsort((-power, cost) if target else (cost, -power.round(10)))[0]
    result = solved(spec)
    assert (cost_of(result), result.power) == pytest.approx((cost[best], power[best]), abs=1e-9), spec


def allocation_problem(rng):
    icc, sd = [rng.choice([0, 0.01, 0.05, 0.2]) for _ in ARMS], [rng.choice([1, 1.5]) for _ in ARMS]
    effect, lost = rng.uniform(0.5, 1.5), rng.choice([0, 0, 0.2])
    k0, k1, m0, m1 = np.array(list(itertools.product(range(2, 15), range(2, 15), range(1, 13), range(1, 13)))).T
    limits = {"max_cluster_size": 12, "max_total_clusters": 16, "min_clusters_per_arm": rng.choice([2, 2, 4])}
    design, test = {}, {"power": 0.8}
    allowed = (k0 + k1 <= 16) & (np.minimum(k0, k1) >= limits["min_clusters_per_arm"])
    match rng.choice(["total", "total", "arms", "ratio", "free"]):
        case "total":
            design["total_clusters"] = rng.randint(8, 16)
            allowed &= k0 + k1 == design["total_clusters"]
        case "arms":
            design["clusters_per_arm"] = {"control": rng.randint(4, 8), "intervention": rng.randint(4, 8)}
            allowed &= (k0 == design["clusters_per_arm"]["control"]) & (
                k1 == design["clusters_per_arm"]["intervention"]
            )
        case "ratio":
            design["allocation_ratio"] = rng.choice([1, 1.5, 0.5])
            allowed &= k1 == design["allocation_ratio"] * k0
        case "free":
            limits["min_total_clusters"] = rng.randint(4, 14)
            allowed &= k0 + k1 >= limits["min_total_clusters"]
    if rng.random() < 0.3:
        arm, size = rng.randrange(2), rng.randint(3, 12)
        design["cluster_size"] = {ARMS[arm]: size}
        allowed &= (m0, m1)[arm] == size
    if rng.random() < 0.3:
        design["participant_ratio"] = rng.choice([1, 2, 0.7])
        allowed &= m1 == np.maximum(np.floor(design["participant_ratio"] * k0 * m0 / k1 + 0.5 + 1e-9), 1)
    if rng.random() < 0.4:
        design["total_participants"] = rng.randint(20, 120)
        allowed &= k0 * m0 + k1 * m1 <= design["total_participants"]
        test = rng.choice([{}, test])
    k0, k1, m0, m1 = (each[allowed] for each in (k0, k1, m0, m1))
    # A cluster of one that loses its participant is gone.
    left = [(k * np.minimum(m * (1 - lost), 1), np.maximum(m * (1 - lost), 1)) for k, m in ((k0, m0), (k1, m1))]
    variance = sum(s * s * (rho + (1 - rho) / m) / k for s, rho, (k, m) in zip(sd, icc, left, strict=True))
    use_t = rng.random() < 0.2
    spec = {
        "method": "unequal-allocation",
        "solve": "design",
        "outcome": {
            "type": "continuous",
            "difference": effect,
            "sd": dict(zip(ARMS, sd, strict=True)),
            "icc": dict(zip(ARMS, icc, strict=True)),
        },
        "test": test | {"distribution": "t" if use_t else "normal"},
        "design": design,
        "limits": limits,
        "attrition": {"participants": lost},
    }
    df = left[0][0] + left[1][0] - 2 if use_t else None
    return spec, np.ones(len(k0), bool), k0 * m0 + k1 * m1, wald(effect, variance, df)


@pytest.mark.thorough
def test_unequal_allocation_equals_brute_force():
    for seed in range(300):
        assert_best(*allocation_problem(random.Random(seed)), lambda result: result.participants.total)


def binomial_efficiency(pattern, clusters, size, icc):
    if pattern.stretches(clusters) is None:
        return np.nan
    n = np.arange(clusters * size + 1)
    chances = stats.binom.pmf(n, clusters * size, pattern.chances(clusters)[:, None])
    return (chances @ (n / (1 + (n - 1) * icc))).mean() / (size / (1 + (size - 1) * icc))


def budget_problem(rng, shapes=()):
    icc, ratio, cv = (
        rng.choice([0, 0.02, 0.1, 0.3]),
        rng.choice([1, 1, 2, 0.5, "optimal"]),
        0 if shapes else rng.choice([0, 0, 0.8]),
    )
    most, largest = (36, 8) if shapes else (40, 25)
    k0, k1, m = np.array(list(itertools.product(range(2, most), range(2, most), range(2 if cv else 1, largest + 1)))).T
    limits = {"max_cluster_size": largest, "max_total_clusters": most, "min_total_clusters": rng.choice([4, 12])}
    allowed = (k0 + k1 <= most) & (k0 + k1 >= limits["min_total_clusters"]) & (ratio == "optimal" or k1 == ratio * k0)
    k0, k1, m = k0[allowed], k1[allowed], m[allowed]
    outcome, effect, v, null = rng.choice(
        [
            ({"type": "continuous", "difference": 0.7, "sd": 1}, 0.7, (1, 1), (1, 1)),
            (
                {"type": "binary", "proportion": {"control": 0.2, "intervention": 0.5}},
                math.log(4),
                (6.25, 4),
                (6.25, 4),
            ),
            ({"type": "count", "rate": {"control": 2, "intervention": 1.25}}, math.log(1.6), (0.5, 0.8), (0.5, 0.5)),
        ]
    )
    g = m / (1 + (m - 1) * icc)
    efficiency, design = (
        1 - cv**2 * icc * g * (1 - icc * g),
        {"allocation_ratio": ratio} | ({"cluster_size": {"cv": cv}} if cv else {}),
    )
    if shapes:
        design |= {"size_pattern": {"shape": shapes[0]}} if len(shapes) == 1 else {"efficiency": "worst-case"}
        table = {
            each: np.fmin.reduce([binomial_efficiency(DEFAULTS[s], *each, icc) for s in shapes])
            for each in set(zip(k0 + k1, m, strict=True))
        }
        efficiency = np.array([table[each] for each in zip(k0 + k1, m, strict=True)])
    fixed, each = [rng.choice([100, 450.5]) for _ in ARMS], [rng.choice([5, 30]) for _ in ARMS]
    budget = {
        "cluster_cost": dict(zip(ARMS, fixed, strict=True)),
        "participant_cost": dict(zip(ARMS, each, strict=True)),
    }
    cost = k0 * (fixed[0] + m * each[0]) + k1 * (fixed[1] + m * each[1])
    total = rng.choice([None, rng.randint(500, 9000)])
    spec = {"method": "gee", "solve": "design", "outcome": outcome | {"icc": icc}, "design": design, "limits": limits}
    spec |= {"budget": budget | {"total": total}} if total else {"budget": budget, "test": {"power": 0.8}}
    variances = [(arms[0] / k0 + arms[1] / k1) / g / efficiency for arms in (v, null)]
    return spec, cost <= (total or np.inf), cost, wald(effect, variances[0], None, variances[1])


@pytest.mark.thorough
def test_a_budget_equals_brute_force():
    for seed in range(300):
        assert_best(*budget_problem(random.Random(seed)), lambda result: result.details["cost"])


@pytest.mark.thorough
@pytest.mark.parametrize("shapes", [*((shape,) for shape in DEFAULTS), tuple(DEFAULTS)], ids="+".join)
def test_a_budget_with_size_patterns_equals_brute_force(shapes):
    for seed in range(3):
        assert_best(*budget_problem(random.Random(f"{seed}{shapes}"), shapes), lambda result: result.details["cost"])


@pytest.mark.parametrize("shape", DEFAULTS)
@pytest.mark.parametrize(("clusters", "size", "icc"), [(20, 5, 0.3), (200, 30, 0.02), (12, 400, 0.9)])
def test_mean_efficiency_is_the_exact_binomial_sum(shape, clusters, size, icc):
    pattern = DEFAULTS[shape]
    assert pattern.chances(clusters).sum() == pytest.approx(1)
    assert (np.diff(pattern.chances(clusters)) > -1e-15).all()
    assert mean_efficiency(pattern, clusters, size, icc) == pytest.approx(
        binomial_efficiency(pattern, clusters, size, icc), abs=1e-10
    )


def test_the_search_copes_with_2000_clusters():
    """Brute force over the split and the control size; the least intervention size then follows from the formula."""
    outcome = {"type": "continuous", "difference": 0.036, "sd": 1, "icc": {"control": 0.1, "intervention": 0.01}}
    result = solved(
        {
            "method": "unequal-allocation",
            "solve": "design",
            "outcome": outcome,
            "test": {"power": 0.8, "sides": 1},
            "design": {"total_clusters": 2000},
        }
    )
    k0, m0 = np.meshgrid(np.arange(2, 1999), np.arange(1, 200))
    room = (0.036 / (stats.norm.isf(0.05) + stats.norm.ppf(0.8))) ** 2 - (0.1 + 0.9 / m0) / k0 - 0.01 / (2000 - k0)
    participants = k0 * m0 + (2000 - k0) * np.ceil(0.99 / (2000 - k0) / room)
    assert result.participants.total == participants[room > 0].min()
