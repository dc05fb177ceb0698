"""Specs of six of the methods, from ordinary to extreme, for property tests."""

from hypothesis import strategies as st

from support import REGISTRY

METHODS = ("corrected-binary", "gee", "multi-period", "parallel", "stratified", "unequal-allocation")


def one_of(*values):
    return st.sampled_from(values)


def per_arm(values):
    return values | st.fixed_dictionaries({"control": values, "intervention": values})


ICCS = one_of(0.05, 0.01, 0, 1e-9, 0.3, 0.99)
EQUAL_SIZES = one_of(20, 1, 2, 7.5, 300, 100_000)
SIZES = EQUAL_SIZES | one_of({"mean": 20, "cv": 0.6}, {"mean": 3, "sd": 5}, {"min": 1, "max": 40}, [2, 5, 90])
CLUSTERS = one_of(15, 2, 3, 6, 200, 50_000)


@st.composite
def outcomes(draw, method, solve):
    kind = draw(one_of(*REGISTRY[method].method.spec_model.outcome_types))
    each = (lambda values: values) if method == "multi-period" else per_arm
    outcome = {"type": kind}
    outcome |= draw(
        st.fixed_dictionaries({"icc": each(ICCS)})
        | st.fixed_dictionaries({"icc_range": each(one_of([0, 0.1], [0.01, 0.5]))})
    )
    if kind == "continuous":
        outcome |= draw(st.fixed_dictionaries({"sd": each(one_of(1, 12, 1e-6, 1e6))}) | st.just({"sd_range": [1, 2]}))
        effect = {"difference": draw(one_of(0.4, -0.4, 3, 0, 1e-7, -1e7))}
    elif kind == "binary":
        outcome["proportion"] = {"control": draw(one_of(0.3, 0.5, 1e-4, 1e-9, 0.999))}
        effect = {"odds_ratio": draw(one_of(0.5, 2, 1, 1.001, 1e-4, 1e4))}
    else:
        outcome |= {
            "rate": {"control": draw(one_of(2, 0.2, 1e-4, 1e-9, 1e4))},
            "overdispersion": draw(one_of(1, 2.5)),
            "follow_up": draw(one_of(1, 0.1)),
        }
        effect = {"rate_ratio": draw(one_of(0.7, 1.5, 1, 1e-4, 1e4))}
    return outcome | ({"better": draw(one_of("higher", "lower"))} if solve == "effect" else effect)


@st.composite
def specs(draw, methods=METHODS, solves=None):
    method = draw(one_of(*methods))
    solve = draw(one_of(*(solves or REGISTRY[method].method.spec_model.solves)))
    outcome = draw(outcomes(method, solve))
    test = {
        "power": draw(one_of(0.8, 0.9, 0.11, 0.999999)),
        "alpha": draw(one_of(0.05, 0.1, 1e-8)),
        "sides": draw(one_of(2, 1)),
    }
    if method != "corrected-binary":
        test["distribution"] = draw(one_of("t", "normal"))
    spec = {"method": method, "solve": solve, "outcome": outcome, "test": test, "design": {}}
    if draw(st.booleans()):
        spec["attrition"] = {"participants": draw(one_of(0, 0.2, 0.95)), "clusters": draw(one_of(0, 0.1, 0.6))}
    if outcome["type"] == "continuous" and draw(one_of(False, False, True)):
        test |= {"margin": draw(one_of(0.5, 5)), "sides": 1}
        outcome["better"] = draw(one_of("higher", "lower"))
    {"stratified": _strata, "multi-period": _periods}.get(method, _arms)(draw, spec)
    return spec


def _strata(draw, spec):
    count = (
        {"share": one_of(1, 3, 0.01)}
        if spec["solve"] == "clusters"
        else {"total_clusters": CLUSTERS.map(lambda k: k + 4)}
    )
    strata = draw(st.lists(st.fixed_dictionaries({"cluster_size": SIZES} | count), min_size=1, max_size=4))
    spec["design"] = {"strata": strata, "allocation_ratio": draw(one_of(1, 2, 0.6667))}
    spec["design"]["balanced_strata"] = spec["solve"] == "clusters" and draw(st.booleans())


def _periods(draw, spec):
    layouts = (
        {"layout": "stepped-wedge", "sequences": 3},
        {"layout": "crossover", "periods": 3, "transition_periods": 1},
        {"layout": ["001", "0.0", "11."]},
        {"layout": ["0", "1"]},
    )
    design = spec["design"] = dict(draw(one_of(*layouts)))
    if spec["solve"] != "clusters":
        design["clusters_per_sequence"] = draw(CLUSTERS)
    if spec["solve"] != "cluster_size":
        design["cluster_size"] = draw(EQUAL_SIZES)
    spec["outcome"] |= {
        "cluster_autocorrelation": draw(one_of(1, 0.8, 0)),
        "individual_autocorrelation": draw(one_of(0, 0.7)),
        "decay": draw(st.booleans()),
    }


def _arms(draw, spec):
    method, solve, design, outcome = (spec[key] for key in ("method", "solve", "design", "outcome"))
    each = (lambda values: values) if method == "corrected-binary" else per_arm
    if solve not in ("clusters", "design"):
        design["clusters_per_arm"] = draw(each(CLUSTERS))
    elif method != "corrected-binary":
        design["allocation_ratio"] = draw(
            one_of(1, 2, 0.5, *["optimal"] * (method == "unequal-allocation" or solve == "design"))
        )
    if solve not in ("cluster_size", "design"):
        design["cluster_size"] = draw(each(EQUAL_SIZES if method == "unequal-allocation" else SIZES))
    equal_sizes = not isinstance(design.get("cluster_size"), dict | list)
    if method == "corrected-binary":
        spec["test"]["correction"] = draw(
            one_of(0, 1, -1, 2.5, *["calibrated"] * (solve == "clusters" and design["cluster_size"] in (1, 20)))
        )
    elif method == "unequal-allocation" and solve == "design":
        design |= {"total_clusters": draw(one_of(30, 6, 600)), "rounding": draw(one_of("exact", "published"))}
    elif method == "gee":
        if equal_sizes:
            design |= draw(
                one_of(
                    {},
                    {"efficiency": 0.8},
                    {"efficiency": "worst-case"},
                    {"size_pattern": {"shape": "rising-flat-rising"}},
                )
            )
        if solve == "design":
            spec["budget"] = {"cluster_cost": 500, "participant_cost": 20} | draw(one_of({}, {"total": 40_000}))
    elif method == "parallel" and outcome["type"] != "continuous" and equal_sizes and draw(st.booleans()):
        spec["outcome"] = {key: value for key, value in outcome.items() if "icc" not in key} | {
            "between_cluster_cv": draw(one_of(0.25, 0, 1))
        }
    elif method == "parallel":
        design["size_adjustment"] = draw(one_of("weighted", "efficient"))
        if outcome["type"] == "binary":
            spec["test"]["formula"] = draw(one_of("unpooled", "pooled", "fleiss", "arcsine"))
        if draw(st.booleans()):
            design["baseline"] = draw(one_of("ancova", "change"))
            outcome |= {
                "cluster_autocorrelation": draw(one_of(1, 0.5)),
                "individual_autocorrelation": draw(one_of(0, 0.8)),
            }
            spec["covariates"] = draw(one_of({}, {"r2_cluster": 0.5, "r2_individual": 0.2, "cluster_level": 2}))
