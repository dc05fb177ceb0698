"""The table of assumptions: each value given, default or derived, with its source."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from crtplan.display import capitalised, fixed, probability, significant, whole
from crtplan.methods.result import Result
from crtplan.methods.summary import by_arm, effect_shown
from crtplan.reporting.labels import in_words, label
from crtplan.spec.dotted import look_up, within
from crtplan.spec.model import Spec
from crtplan.spec.table import walk, written
from crtplan.statistics.arms import Arms

# The paragraphs state these, or they are not assumptions.
_NOT_LISTED = (
    *("spec_version", "method", "solve", "trial", "report", "sources", "sensitivity", "scenarios", "simulation"),
    *("outcome.type", "outcome.name", "outcome.unit", "outcome.time_unit", "budget.currency"),
)
_IDLE_DEFAULTS = ("test.comparisons", "limits.min_clusters_per_arm")


class Assumption(NamedTuple):
    name: str
    value: str
    status: str
    source: str = ""


def sources_of(spec: Spec, *keys: str) -> str:
    """The sources given for these keys or their parts."""
    cited = spec.sources or {}
    return "; ".join(dict.fromkeys(text for key in keys for name, text in cited.items() if within(name, key)))


def values_of(spec: Spec, inputs: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Each key that holds a value, in the spec's own order. An item of a list of tables is one value."""
    for path, key in walk(type(spec)):
        if (value := look_up(inputs, path)) is not None and key.repeated:
            yield from ((f"{path}.{index}", item) for index, item in enumerate(value))
        elif value is not None and key.table is None:
            yield path, value


def assumptions(result: Result) -> list[Assumption]:
    spec, rows = result.spec, []
    given = written(spec, only_given=True)
    for key, value in values_of(spec, result.inputs):
        source, is_given = sources_for_row(spec, key), look_up(given, key) is not None
        idle = not is_given and (key in _IDLE_DEFAULTS or (not value and not within(key, "attrition")))
        if source or not (idle or any(within(key, other) for other in _NOT_LISTED)):
            if isinstance(value, dict) and "name" in value:
                text = (
                    f"{value['name']}: {in_words(key, {name: item for name, item in value.items() if name != 'name'})}"
                )
            else:
                text = in_words(key, value)
            rows.append(Assumption(label(spec, key), text, "given" if is_given else "default", source))
    return rows + [Assumption(capitalised(name), value, "derived") for name, value in _derived(result)]


def sources_for_row(spec: Spec, key: str) -> str:
    """A source may name the key, a part of it, its table, or the point value of a range that stands alone."""
    point = key.removesuffix("_range")
    stands_for = key if getattr(spec.outcome, point.removeprefix("outcome."), None) else point
    cited = (spec.sources or {}).items()
    return "; ".join(
        dict.fromkeys(
            text for name, text in cited if within(key, name) or within(name, key) or within(name, stands_for)
        )
    )


def _derived(result: Result) -> Iterator[tuple[str, str]]:
    spec, outcome, words = result.spec, result.spec.outcome, result.spec.trial
    if outcome.icc is None and outcome.icc_range:
        yield (
            "ICC with the lowest power",
            by_arm(Arms(*(significant(icc, 12) for icc in result._workings.trial.assumed.icc))),
        )
    if outcome.difference is None:
        yield "Detectable difference" if spec.solve == "effect" else "Difference", effect_shown(result.effect, result)
    if result.design_effect:
        yield "Design effect", by_arm(Arms(*map(fixed, result.design_effect)))
    if spec.solve in ("cluster_size", "design"):
        yield f"{words.participant.many} per {words.cluster.one}", by_arm(Arms(*map(significant, result.cluster_size)))
    yield f"{words.cluster.many} to recruit", whole(result.clusters.total)
    yield f"{words.participant.many} to recruit", whole(result.participants.total)
    yield "Power", probability(result.power, spec.test.power)
