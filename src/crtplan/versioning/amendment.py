"""The paragraphs and table for a protocol amendment."""

from typing import Any, NamedTuple

from crtplan.reporting.assumptions import is_idle, named_in_words, sources_for_row, values_of
from crtplan.reporting.justification import caveats
from crtplan.reporting.markdown import escape
from crtplan.reporting.sandbox import render_template
from crtplan.reporting.simulation_facts import assumed_analysis
from crtplan.reporting.spelling import american, strings_in
from crtplan.reporting.variables import shared_variables
from crtplan.spec.composites import ArmValues
from crtplan.spec.dotted import within
from crtplan.spec.labels import label, mid_sentence
from crtplan.spec.table import key_at
from crtplan.versioning.sides import Side

_NOT_ASSUMPTIONS = ("spec_version", "trial.title", "report", "sources", "sensitivity", "scenarios")
_VARIANTS = {"sensitivity": "sensitivity analysis", "scenarios": "scenarios"}


class Difference(NamedTuple):
    name: str
    old: Any
    new: Any
    source: str = ""
    old_source: str = ""
    by_default: bool = False

    @property
    def subject(self) -> str:
        return mid_sentence(self.name)


def _assumptions(side: Side) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for path, value in values_of(side.spec, side.spec.inputs()):
        if (key := key_at(type(side.spec), path)) and isinstance(key.kind, ArmValues):
            found |= {f"{path}.{arm}": each for arm, each in value.items()}
        elif not any(within(path, table) for table in _NOT_ASSUMPTIONS):
            found[path] = value
    return found


def stale_sources(old: Side, new: Side) -> list[str]:
    """Advice for each value that has changed while its source has not."""
    before, after = _assumptions(old), _assumptions(new)
    return [
        f"{key} has changed but its source has not; check that the source supports the new value."
        for key in after
        if before.get(key) != after[key] and "" != sources_for_row(new.spec, key) == sources_for_row(old.spec, key)
    ]


def _changes(old: Side, new: Side) -> list[Difference]:
    before, after, changes = _assumptions(old), _assumptions(new), []
    for key in [key for key in before if before[key] == after.get(key)]:
        # A default that starts or ceases to play a part is told as if it had come or gone.
        was_idle, is_now_idle = is_idle(old.spec, key, before[key]), is_idle(new.spec, key, after[key])
        if was_idle != is_now_idle:
            del (before if was_idle else after)[key]
    for key in after | before:
        sources = [
            sources_for_row(side.spec, key) if key in values else "" for side, values in ((new, after), (old, before))
        ]
        if before.get(key) == after.get(key) and sources[0] == sources[1]:
            continue
        # A default that plays no part, and that only one side has, is no change of assumption.
        only_side, value = (new, after[key]) if key in after else (old, before[key])
        if (key in before) != (key in after) and is_idle(only_side.spec, key, value) and not any(sources):
            continue
        was = named_in_words(old.spec, key, before[key]) if key in before else None
        now = named_in_words(new.spec, key, after[key]) if key in after else None
        by_default = key in after and not new.spec.gives(key)
        changes.append(Difference(label(only_side.spec, key), was, now, sources[0], sources[1], by_default))
    return changes


def _figures(old: Side, new: Side) -> dict[str, Difference]:
    was, now = old.figures(), new.figures()
    if old.spec.outcome.type != new.spec.outcome.type:  # The two effects are on different scales.
        was["former effect"] = was.pop("effect")
    return {
        key: Difference(figure.name, was[key].text if key in was else None, now[key].text if key in now else None)
        for key, figure in (now | {key: each for key, each in was.items() if key not in now}).items()
    }


def _caveats(old: Side, new: Side) -> Difference:
    """All those that hold now, and the earlier ones that do not."""
    was, now = (caveats(side.result) if side.result else [] for side in (old, new))
    return Difference("Caveats", [each for each in was if each not in now and new.result], now)


def amendment(old: Side, new: Side) -> str:
    """Markdown, with its citations marked."""
    inputs = old.spec.inputs(), new.spec.inputs()
    was, now = (assumed_analysis(side.result) if side.result else None for side in (old, new))
    variables = shared_variables(new.spec) | {
        "changes": _changes(old, new),
        "variants": [words for key, words in _VARIANTS.items() if inputs[0].get(key) != inputs[1].get(key)],
        "analysis": Difference("Analysis", was, now if old.result else None),
        "size": Difference("Size", old.size(), new.size()),
        "figures": _figures(old, new),
        "caveats": _caveats(old, new),
        "software": Difference("Software", old.lock.software, new.lock.software),
    }
    text = render_template("crtplan/amendment.md.j2", variables)
    theirs = list(strings_in(list(inputs)))
    return american(text, [*theirs, *map(escape, theirs)]) if new.spec.report.spelling == "american" else text
