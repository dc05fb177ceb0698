"""Everything that a template can see. All computing is done here or before."""

import itertools
import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from crtplan.display import as_typed, exact, percent, significant
from crtplan.methods.figures import Figure
from crtplan.methods.method import Method
from crtplan.methods.result import Result
from crtplan.methods.summary import effect_shown
from crtplan.methods.trial import Trial
from crtplan.planning.advice import cautious_power
from crtplan.planning.answering import clusters_without_minima
from crtplan.planning.simulating import falls_short, is_inflated
from crtplan.reporting.assumptions import assumptions, sources_of
from crtplan.reporting.sandbox import Helper
from crtplan.reporting.variant_tables import scenario_table, sensitivity_table
from crtplan.simulation.parallel import ParallelDesign
from crtplan.simulation.size_draws import sampler_for
from crtplan.spec.model import Spec
from crtplan.statistics.arms import Arms
from crtplan.statistics.power import quantile
from crtplan.statistics.roots import reaches
from crtplan.statistics.search import whole_ratio


def shared_variables(spec: Spec) -> dict[str, Any]:
    words = spec.trial
    return {
        "spec": spec,
        "outcome": spec.outcome,
        "test": spec.test,
        "design": spec.design,
        "cluster": words.cluster,
        "participant": words.participant,
        "control": words.control or "control",
        "intervention": words.intervention or "the intervention",
        "source": Helper(partial(_source, spec)),
        "amount": Helper(partial(_amount, spec.outcome.unit)),
        "next_table": Helper(partial(next, itertools.count(1))),
    }


def variables(result: Result, *, brief: bool, figures: Sequence[Figure]) -> dict[str, Any]:
    spec, method, trial = result.spec, result._workings.method, result._workings.trial
    analysed = method.analysed(trial)
    return shared_variables(spec) | {
        "brief": brief,
        "result": result,
        "details": result.details,
        "working": method.working(trial),
        "trial": trial,
        "analysed": analysed,
        "analysed_counts": method.headcount(analysed),
        "effect": _effect(result),
        "sd": Arms(*(math.sqrt(variance) for variance in trial.assumed.variances)),
        "ratio": _ratio(result),
        "sizes_vary": spec.sizes_vary,
        "below_target": spec.test.power is not None and not reaches(result.power, spec.test.power),
        "without_minima": clusters_without_minima(method, trial),
        "cautious_power": cautious_power(method, trial, result.power),
        "wald": _wald(method, analysed),
        "simulated": _simulated(result),
        "assumptions": assumptions(result),
        "sensitivity": sensitivity_table(result),
        "scenarios": scenario_table(result),
        "figures": figures,
        "references": method.cited(),
    }


def _source(spec: Spec, *keys: str) -> str:
    """The sources in brackets after a space, or nothing."""
    text = sources_of(spec, *keys)
    return f" ({text.removesuffix('.') if text.count('.') == 1 and not text.endswith('al.') else text})" if text else ""


def _amount(unit: str | None, value: float | str) -> str:
    """A value of a continuous outcome with its unit."""
    figure = value if isinstance(value, str) else exact(value)
    if (
        unit
        and figure.lstrip("−") == "1"
        and unit in ("points", "days", "minutes", "hours", "weeks", "months", "years", "degrees", "units")
    ):
        unit = unit.removesuffix("s")
    return figure if unit is None else f"{figure}{'' if unit in ('%', '°') else ' '}{unit}"


def _effect(result: Result) -> dict[str, Any]:
    """The effect as the text shows it. A solved effect and the value that it leads to are rounded together."""
    spec, outcome, assumed = result.spec, result.spec.outcome, result._workings.trial.assumed
    shown = exact(result.effect) if outcome.difference is not None else effect_shown(result.effect, result)
    control, treated = assumed.means
    if outcome.type == "continuous":
        return {"difference": shown, "standardised": abs(result.effect) / math.sqrt(sum(assumed.variances) / 2)}
    rounded = control + float(as_typed(shown))
    if spec.solve == "effect" and 0 < rounded < (1 if outcome.type == "binary" else math.inf):
        treated = rounded
    digits = 4 if outcome.odds_ratio else 12
    values = (
        Arms(percent(control), percent(treated, digits))
        if outcome.type == "binary"
        else Arms(exact(control), significant(treated, digits))
    )
    given_ratio = outcome.odds_ratio or outcome.risk_ratio or outcome.rate_ratio
    ratio_name = "odds ratio" if outcome.odds_ratio else "risk ratio" if outcome.type == "binary" else "rate ratio"
    ratio = (
        exact(given_ratio)
        if given_ratio
        else significant(treated / control, 3 if abs(treated / control - 1) > 0.01 else 6)
    )
    return {"difference": shown, "arms": values, "ratio": f"{ratio_name} {ratio}"}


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


def _wald(method: Method[Any], analysed: Trial) -> dict[str, Any] | None:
    """The numbers in the common formula for power, if that is the formula that the method uses."""
    spec = method.spec
    if type(method).power is Method.power:
        with suppress(NotImplementedError):
            variance, null, effect = (
                method.variance(analysed),
                method.null_variance(analysed),
                method.tested_effect(analysed),
            )
            df = method.degrees_of_freedom(analysed) if spec.distribution == "t" else None
            tail = spec.level / spec.test.sides
            critical = quantile(tail, df)
            return {
                "effect": effect,
                "variance": variance,
                "null_variance": null,
                "df": df,
                "shift": effect / math.sqrt(variance),
                "tail": tail,
                "quantile": critical,
                "critical": critical * math.sqrt((null or variance) / variance),
            }
    return None


def _simulated(result: Result) -> dict[str, Any] | None:
    spec, run = result.spec, result.simulation
    if run is None:
        return None
    design = result._workings.method.simulated(result._workings.trial)
    facts: dict[str, Any] = {
        "falls_short": falls_short(spec, run),
        "inflated": is_inflated(spec, run),
        "parallel": None,
    }
    if isinstance(design, ParallelDesign):
        families = [
            "pattern" if block.pattern else sampler_for(sizes).family
            for block in design.blocks
            for sizes in block.sizes
        ]
        facts |= {
            "parallel": design,
            "families": list(dict.fromkeys(families)),
            "linked": design.linked and spec.margin is None and spec.outcome.type != "continuous",
        }
    return facts
