"""The paragraph and table for a protocol amendment."""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

from crtplan.display import capitalised, probability, significant, whole
from crtplan.errors import InvalidInput
from crtplan.files import MEGABYTE, label_of, read_text
from crtplan.methods.registry import Registry
from crtplan.methods.summary import by_arm
from crtplan.planning.loading import load_data
from crtplan.planning.plan import plan
from crtplan.reporting.assumptions import sources_for_row, values_of
from crtplan.reporting.markdown import escape
from crtplan.reporting.sandbox import render_template
from crtplan.reporting.spelling import american, strings_in
from crtplan.reporting.variables import shared_variables
from crtplan.spec.composites import ArmValues
from crtplan.spec.dotted import look_up, within
from crtplan.spec.labels import in_words, label, mid_sentence
from crtplan.spec.model import Spec
from crtplan.spec.reading import Origin, parse
from crtplan.spec.table import key_at, written
from crtplan.statistics.arms import Arms
from crtplan.versioning.lock import LARGEST_MEGABYTES, SUFFIX, Lock, lock_of, parse_lock

_NOT_ASSUMPTIONS = ("spec_version", "trial", "report", "sources", "sensitivity", "scenarios", "simulation")


class Difference(NamedTuple):
    name: str
    old: str | None
    new: str | None
    source: str = ""
    old_source: str = ""


@dataclass(frozen=True)
class Side:
    """A spec and its figures: those stored, if it came from a lock, and else today's."""

    spec: Spec
    lock: Lock

    def assumptions(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in values_of(self.spec, self.spec.inputs()):
            if (found_key := key_at(type(self.spec), key)) and isinstance(found_key.kind, ArmValues):
                found |= {f"{key}.{arm}": each for arm, each in value.items()}
            elif not any(within(key, table) for table in _NOT_ASSUMPTIONS):
                found[key] = value
        return found

    def defaults(self) -> set[str]:
        given = written(self.spec, only_given=True)
        return {key for key in self.assumptions() if look_up(given, key) is None}

    def figures(self) -> dict[str, str]:
        results = self.lock.results
        sizes = Arms(*(significant(results["cluster_size"][arm], 4) for arm in Arms._fields))
        return {
            "clusters": whole(results["clusters"]["total"]),
            "cluster_size": by_arm(sizes),
            "participants": whole(results["participants"]["total"]),
            "effect": significant(results["effect"], 4, outward=True if self.spec.solve == "effect" else None),
            "power": probability(results["power"], self.spec.test.power),
        }


def read_side(path: str, registry: Registry) -> Side:
    text, name = read_text(path, what="a spec or lock file", megabytes=LARGEST_MEGABYTES), label_of(path)
    if path.lower().endswith(SUFFIX) or (
        text.lstrip().startswith(("{", "<<<<<<<")) and re.search(r'"lock_version"\s*:', text)
    ):
        lock = parse_lock(text, name)
        return Side(load_data(lock.inputs, Origin(path), registry), lock)
    if len(text) > MEGABYTE:
        raise InvalidInput("the file is over 1 MB, the limit for a spec; is it the right one?", file=name)
    spec = load_data(*parse(text, path), registry)
    main_only = spec.replace(dict.fromkeys(("sensitivity", "scenarios", "simulation", "sources")))
    return Side(spec, lock_of(plan(main_only)))


def stale_sources(old: Side, new: Side) -> list[str]:
    """Advice for each value that has changed while its source has not."""
    before, after = old.assumptions(), new.assumptions()
    return [
        f"{key} has changed but its source has not; check that the source supports the new value."
        for key in after
        if before.get(key) != after[key] and "" != sources_for_row(new.spec, key) == sources_for_row(old.spec, key)
    ]


def amendment(old: Side, new: Side) -> str:
    before, after = old.assumptions(), new.assumptions()
    # A default that only one side has any use for is no change of assumption.
    idle = (old.defaults() - after.keys()) | (new.defaults() - before.keys())
    changes = [
        Difference(
            label(new.spec if key in after else old.spec, key),
            old=in_words(old.spec, key, before[key]) if key in before else None,
            new=in_words(new.spec, key, after[key]) if key in after else None,
            source=sources_for_row(new.spec, key) if key in after else "",
            old_source=sources_for_row(old.spec, key) if key in before else "",
        )
        for key in after | before
        if key not in idle
        and (before.get(key), sources_for_row(old.spec, key)) != (after.get(key), sources_for_row(new.spec, key))
    ]
    words = new.spec.trial
    names = {
        "clusters": f"{capitalised(words.cluster.many)} in all",
        "cluster_size": f"Mean {words.cluster.one} size",
        "participants": f"{capitalised(words.participant.many)} in all",
        "effect": "Difference to detect",
        "power": "Power",
    }
    was, now = old.figures(), new.figures()
    variables = shared_variables(new.spec) | {
        "changes": changes,
        "subjects": [mid_sentence(change.name) for change in changes],
        "figures": {key: Difference(name, was[key], now[key]) for key, name in names.items()},
        "software": Difference("Software", old.lock.software, new.lock.software),
    }
    text = render_template("crtplan/amendment.md.j2", variables)
    theirs = list(strings_in([old.spec.inputs(), new.spec.inputs()]))
    return american(text, [*theirs, *map(escape, theirs)]) if new.spec.report.spelling == "american" else text
