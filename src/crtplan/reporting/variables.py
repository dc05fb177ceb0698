"""Everything that a template can see. All computing is done here or before."""

import itertools
import math
from collections.abc import Sequence
from functools import partial
from typing import Any

from crtplan.display import exact
from crtplan.methods.figures import Figure
from crtplan.methods.method import Method
from crtplan.methods.result import Result
from crtplan.methods.summary import effect_shown, ranged_names
from crtplan.methods.trial import Trial
from crtplan.planning.advice import cautious_power
from crtplan.planning.answering import clusters_without_minima
from crtplan.planning.experiments import set_up
from crtplan.planning.simulating import falls_short, is_inflated
from crtplan.reporting.assumptions import assumptions, sources_of
from crtplan.reporting.sandbox import Helper
from crtplan.reporting.variant_tables import scenario_table, sensitivity_table
from crtplan.simulation.parallel import ParallelDesign
from crtplan.simulation.periods import PeriodDesign
from crtplan.simulation.size_draws import sampler_for
from crtplan.spec.labels import label, with_nouns
from crtplan.spec.model import Spec
from crtplan.spec.nouns import Noun
from crtplan.statistics.power import quantile
from crtplan.statistics.roots import reaches
from crtplan.statistics.search import whole_ratio


class Basis(str):
    """A source as it follows a figure: in brackets after a space, or nothing. `text` is the source alone."""

    text: str

    def __new__(cls, text: str) -> "Basis":
        is_one_sentence = text.count(".") == 1 and not text.endswith("al.")
        text = text.removesuffix(".") if is_one_sentence else text
        basis = super().__new__(cls, f" ({text})" if text else "")
        basis.text = text
        return basis


def shared_variables(spec: Spec) -> dict[str, Any]:
    words = spec.trial
    return {name: noun for name, noun in words if isinstance(noun, Noun)} | {
        "spec": spec,
        "outcome": spec.outcome,
        "test": spec.test,
        "design": spec.design,
        "control": words.control or "control",
        "intervention": words.intervention or "the intervention",
        "source": Helper(lambda *keys: Basis(sources_of(spec, *keys))),
        "amount": Helper(spec.outcome_type.amount),
        "next_table": Helper(partial(next, itertools.count(1))),
    }


def variables(result: Result, *, brief: bool, figures: Sequence[Figure]) -> dict[str, Any]:
    spec, method, trial = result.spec, result._workings.method, result._workings.trial
    analysed, shown = method.analysed(trial), effect_shown(result.effect, result)
    without_minima = clusters_without_minima(method, trial)
    return shared_variables(spec) | {
        "brief": brief,
        "result": result,
        "details": result.details,
        "working": method.working(trial),
        "trial": trial,
        "analysed": analysed,
        "analysed_counts": method.headcount(analysed),
        "outcome_type": method.outcome_type,
        "hypothesis": method.null_hypothesis,
        "effect": {"difference": shown},
        **method.outcome_type.variables(trial.assumed, shown, solved=spec.solve_kind == "effect"),
        "claim": "size_set_by_minimum" if without_minima else _claim(result),
        "ratio": _ratio(result),
        "sizes_vary": spec.sizes_vary,
        "below_target": spec.test.power is not None and not reaches(result.power, spec.test.power),
        "without_minima": without_minima,
        "ranged": {name: label(spec, f"outcome.{name}") for name in ranged_names(result)},
        "cautious_power": cautious_power(method, trial, result.power),
        "wald": _wald(method, analysed) if method.is_wald_test else None,
        "simulated": _simulated(result),
        "assumptions": assumptions(result),
        "sensitivity": sensitivity_table(result),
        "scenarios": scenario_table(result),
        "figures": figures,
        "references": (*method.cited(), *method.outcome_type.cited()),
    }


def _claim(result: Result) -> str:
    """The macro of `claims.md.j2` that states this result."""
    spec = result.spec
    has_margin = result._workings.method.null_hypothesis.scale is not None
    if spec.solve_kind == "effect":
        return "tolerable_effect" if has_margin else "detectable_effect"
    if spec.solve == "cluster_size":
        return "cluster_size_needed"
    if spec.solve_kind != "power" and spec.test.power:
        return "size_needed"
    return "no_effect" if result.effect == 0 and not has_margin else "power_of_design"


def _ratio(result: Result) -> str | None:
    """Intervention to control: as the spec set it, or else as the clusters came out."""
    control, intervention = result.clusters.control, result.clusters.intervention
    if control is None or intervention is None:
        return None
    nominal = result.inputs.get("design", {}).get("allocation_ratio")
    if isinstance(nominal, int | float):
        control, intervention = whole_ratio(nominal) or (1, nominal)
        return f"{exact(intervention)}:{control}" if control < 13 else f"{exact(nominal)}:1"
    common = math.gcd(round(control), round(intervention))
    simple = min(control, intervention) / common < 6
    return f"{round(intervention) // common}:{round(control) // common}" if simple else "in unequal numbers"


def _wald(method: Method[Any], analysed: Trial) -> dict[str, Any]:
    """The numbers in the common formula for power."""
    variance, null, effect = method.variance(analysed), method.null_variance(analysed), method.tested_effect(analysed)
    df, tail = method.reference_df(analysed), method.spec.level / method.spec.test.sides
    return {
        "effect": effect,
        "variance": variance,
        "null_variance": null,
        "df": df,
        "shift": effect / math.sqrt(variance),
        "tail": tail,
        "quantile": quantile(tail, df),
        "critical": quantile(tail, df) * math.sqrt((null or variance) / variance),
    }


def _simulated(result: Result) -> dict[str, Any] | None:
    spec, run, method, trial = result.spec, result.simulation, result._workings.method, result._workings.trial
    if run is None:
        return None
    design, _, analysis = set_up(method, trial)
    parallel = design if isinstance(design, ParallelDesign) else None
    facts = {
        "falls_short": falls_short(spec, run),
        "inflated": is_inflated(spec, run),
        "analysis": with_nouns(analysis.phrase, spec.nouns()),
        "fitting": with_nouns(analysis.details, spec.nouns()),
        "degrees_of_freedom": with_nouns(analysis.degrees_of_freedom, spec.nouns()),
        "uses_t": method.decision_rule(trial).use_t,
        "reads_within": analysis.reads_within,
        "design": design,
        "parallel": parallel,
        "by_sequence": isinstance(design, PeriodDesign),
        "by_cv": parallel is not None and parallel.between_cluster_cv is not None,
        "families": _size_families(parallel) if parallel else [],
    }
    if sound := run.analysis_holding_level:
        other = method.with_keys({"simulation.analysis": sound["analysis"], "simulation.sandwich": sound["sandwich"]})
        facts["sound_analysis"] = with_nouns(set_up(other, trial).analysis.phrase, spec.nouns())
    return facts


def _size_families(design: ParallelDesign) -> list[str]:
    families = (
        "pattern" if block.pattern else sampler_for(sizes).family for block in design.blocks for sizes in block.sizes
    )
    return list(dict.fromkeys(families))
