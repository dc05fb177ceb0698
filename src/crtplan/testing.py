"""Conformance checks for a method. Each is named for what it shows, and fails with `AssertionError`.

@pytest.mark.parametrize("check", crtplan.testing.CHECKS)
def test_conforms(check):
    check(MyMethod)
"""

import json
import re
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from crtplan.display import exact, percent, probability, whole
from crtplan.errors import CrtplanError
from crtplan.methods.method import Method
from crtplan.methods.registry import Registry
from crtplan.methods.result import Result
from crtplan.methods.trial import Trial, assumptions_of
from crtplan.planning.loading import load
from crtplan.planning.plan import plan
from crtplan.reporting import render
from crtplan.reporting.plain_text import plain_text
from crtplan.spec.table import walk
from crtplan.statistics.roots import reaches

__all__ = [
    "CHECKS",
    "check_every_key_is_described",
    "check_has_a_reference",
    "check_power_rises_with_clusters",
    "check_power_rises_with_effect",
    "check_result_is_valid_json",
    "check_solved_design_reaches_target",
    "check_starter_runs",
    "check_text_meets_reporting_list",
    "unreported",
]

MethodClass = type[Method[Any]]


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise AssertionError(fault)


@contextmanager
def _errors_as_failures() -> Iterator[None]:
    try:
        yield
    except (CrtplanError, tomllib.TOMLDecodeError) as error:
        raise AssertionError(str(error)) from error


def _planned_starter(method: MethodClass) -> Result:
    registry = Registry().add(method)
    with _errors_as_failures():
        return plan(load(tomllib.loads(registry[method.name].starter()), registry=registry))


def _require_rising(result: Result, trials: list[Trial], what: str) -> None:
    with _errors_as_failures(), result._workings.blamed():
        powers = [result._workings.method.recruited_power(trial) for trial in trials]
    _require(powers[0] < powers[1] < powers[2], f"power does not rise with {what} near the starter's design: {powers}")


def check_starter_runs(method: MethodClass) -> None:
    result = _planned_starter(method)
    _require(
        result.spec.level < result.power < 1, f"the starter has a power of {result.power}; make it a plausible trial"
    )


def check_power_rises_with_clusters(method: MethodClass) -> None:
    result = _planned_starter(method)
    trial = result._workings.trial
    _require_rising(
        result, [trial.with_clusters(k + step * -(-k // 4) for k in trial.clusters) for step in range(3)], "clusters"
    )


def check_power_rises_with_effect(method: MethodClass) -> None:
    result = _planned_starter(method)
    spec, trial = result.spec, result._workings.trial
    null = -spec.direction * (spec.margin or 0)
    effects = (null + factor * (trial.effect - null) for factor in (0.8, 0.9, 1))
    _require_rising(
        result,
        [Trial(trial.clusters, trial.sizes, assumptions_of(spec, each, trial.assumed.icc)) for each in effects],
        "the effect",
    )


def check_solved_design_reaches_target(method: MethodClass) -> None:
    """The starter must solve for something other than power, so that there is a target."""
    spec = _planned_starter(method).spec
    _require(spec.test.power and spec.solve != "power", "the starter has no target to reach; let it solve for clusters")
    for target in (spec.test.power or 0.8, 0.6):
        with _errors_as_failures():
            result = plan(spec.model_copy(update={"test": spec.test.model_copy(update={"power": target})}))
        _require(
            reaches(result.power, target),
            f"the solved design has a power of {result.power}, below its target of {target}",
        )


def check_result_is_valid_json(method: MethodClass) -> None:
    result = _planned_starter(method)
    try:
        inputs = json.loads(result.to_json())["inputs"]
    except (TypeError, ValueError) as error:
        raise AssertionError(f"the result is not valid JSON: {error}") from error
    with _errors_as_failures():
        _require(
            load(inputs, registry=Registry().add(method)).inputs() == inputs,
            "the result's inputs do not read back as they were",
        )


def check_text_meets_reporting_list(method: MethodClass) -> None:
    result = _planned_starter(method)
    _require(method.wording, "the method has no wording, so the text cannot say how the trial was sized")
    with _errors_as_failures():
        render(result)
        lacking = unreported(result)
    _require(not lacking, f"the paragraphs do not state: {', '.join(lacking)}")


def check_every_key_is_described(method: MethodClass) -> None:
    undescribed = [path for path, key in walk(method.spec_model) if not key.description]
    _require(not undescribed, f"these keys have no description: {', '.join(undescribed)}")


def check_has_a_reference(method: MethodClass) -> None:
    references = method.references
    _require(
        references and not isinstance(references, str) and all(each.strip() for each in references),
        "references must be a tuple of citations",
    )


def unreported(result: Result) -> list[str]:
    """What CONSORT's cluster extension, SPIRIT, DELTA2 and ICH E9 ask for, the spec gives, and the paragraphs lack."""
    text = plain_text(render(result, brief=True))
    patterns = {
        item: [rf"(?<![0-9.,]){re.escape(each)}(?![0-9]|[.,][0-9])" for each in wanted]
        for item, wanted in _reporting_list(result).items()
    }
    return [
        item for item, wanted in patterns.items() if not all(re.search(each, text, re.IGNORECASE) for each in wanted)
    ]


def _reporting_list(result: Result) -> dict[str, list[str]]:
    spec, outcome, trial = result.spec, result.spec.outcome, result._workings.trial
    target, shown = spec.test.power, percent if outcome.type == "binary" else exact
    values = [value for value in outcome.proportion or outcome.rate or () if value] + [outcome.control_mean] * bool(
        outcome.control_mean
    )
    arms = [count for count in (result.clusters.control, result.clusters.intervention) if count and count % 1 == 0]
    basis = ("outcome.difference", "outcome.sd", "outcome.icc", "outcome.proportion", "outcome.rate", "test.margin")
    return {
        "the outcome": [outcome.name] if outcome.name else [],
        "each arm's value": [shown(value) for value in values if value],
        "the basis of the assumptions": [
            text.removesuffix(".") for key, text in (spec.sources or {}).items() if key.startswith(basis)
        ],
        "the difference": [exact(outcome.difference)] if outcome.difference else [],
        "the standard deviation": [exact(sd) for sd in outcome.sd or ()],
        "the test": [f"{'one' if spec.test.sides == 1 else 'two'}-sided", percent(spec.test.alpha)],
        "the power": [probability(result.power, target)] * (spec.solve != "effect")
        + ([percent(target)] if target else []),
        "the allocation": ["randomi"],
        "the clusters": [f"{whole(result.clusters.total)} {spec.trial.cluster.many}", *map(whole, arms)],
        "the participants": [f"{whole(result.participants.total)} {spec.trial.participant.many}"],
        "the cluster size": [
            whole(sizes.mean)
            for sizes in trial.sizes[:2]
            if sizes.mean % 1 == 0 and sizes.mean > 1 and len(trial.sizes) < 7
        ],
        "whether sizes vary": ["var"] * any(sizes.cv for sizes in trial.sizes),
        "the ICC": [exact(icc) for icc in outcome.icc or () if icc],
        "its uncertainty": [probability(row["power"], target) for row in result.ranges if row["lowest"]],
        "the allowance for losses": ["loss", *(percent(lost) for _, lost in spec.attrition if lost)],
        "the software": [f"crtplan {result.provenance['crtplan']}"],
    }


CHECKS: tuple[Callable[[MethodClass], None], ...] = (
    check_starter_runs,
    check_power_rises_with_clusters,
    check_power_rises_with_effect,
    check_solved_design_reaches_target,
    check_result_is_valid_json,
    check_text_meets_reporting_list,
    check_every_key_is_described,
    check_has_a_reference,
)
