"""One side of an amendment: a spec, and the figures and caveats that went with it."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from crtplan.display import capitalised, exact, fixed, mean_count, probability, series, whole
from crtplan.errors import CrtplanError, InvalidInput
from crtplan.files import MEGABYTE, label_of, read_text
from crtplan.methods.registry import Registry
from crtplan.methods.result import Result
from crtplan.methods.summary import by_arm, readers_effect
from crtplan.planning.loading import load_data
from crtplan.spec.dotted import look_up
from crtplan.spec.model import Spec
from crtplan.spec.reading import Origin, parse
from crtplan.statistics.arms import Arms
from crtplan.versioning.comparing import changed_results
from crtplan.versioning.lock import LARGEST_MEGABYTES, SUFFIX, Lock, lock_of, parse_lock

Planner = Callable[[Spec], Result]


class Figure(NamedTuple):
    name: str
    text: str


@dataclass(frozen=True)
class Side:
    """`lock` has the figures: the stored ones, if it came from a lock file. `result` is today's, if it agrees."""

    spec: Spec
    lock: Lock
    result: Result | None

    def arms(self) -> list[dict[str, Any]]:
        results = self.lock.results
        if self.result:
            return list(self.result.to_dict()["arms"])
        counts = {arm: {name: results[name].get(arm) for name in ("clusters", "participants")} for arm in Arms._fields}
        of_first_format = [{"name": arm} | each for arm, each in counts.items() if None not in each.values()]
        return list(results.get("arms", of_first_format))

    def size(self) -> str:
        """`36 schools (18 per arm) and 900 pupils`."""
        results, words, arms = self.lock.results, self.spec.trial, self.arms()
        clusters = f"{whole(results['clusters']['total'])} {words.cluster.many}"
        if len({arm["clusters"] for arm in arms}) == 1:
            clusters += f" ({mean_count(arms[0]['clusters'])} per arm)"
        elif arms:
            by_name = [f"{mean_count(arm['clusters'])} {arm['name']}" for arm in arms]
            clusters += f" ({series(by_name)})"
        if self.spec.at_cluster_level:
            return clusters
        return f"{clusters} and {whole(results['participants']['total'])} {words.participant.many}"

    def figures(self) -> dict[str, Figure]:
        """Each has a key that is the same on both sides."""
        spec, results = self.spec, self.lock.results
        effect = readers_effect(results["effect"], spec)
        effect_label = f"{'Detectable' if spec.solve_kind == 'effect' else 'Assumed'} {effect.name}"
        figures = self._counts() | {"effect": Figure(effect_label, effect.text)}
        for name, text in spec.outcome_type.key_figures(results.get("details", {})).items():
            figures[name] = Figure(name, text)
        if (inflation := results.get("design_effect")) and not spec.at_cluster_level:
            figures["inflation"] = Figure(
                "Design effect", by_arm(Arms(*(fixed(inflation[arm]) for arm in Arms._fields)))
            )
        checked = self.result and self.result.to_dict()["cross_check"]
        run = results.get("simulation") or checked or {}
        for key, name, chance, against in (
            ("power", "Power", results["power"], spec.test.power),
            ("assurance", "Mean power (assurance)", look_up(results, "assurance.mean_power"), spec.target),
            ("simulated", "Simulated power", run.get("power"), spec.test.power),
            ("level", "Simulated type I error", run.get("type_1_error"), spec.level),
        ):
            if chance is not None:
                figures[key] = Figure(name, probability(chance, against))
        return figures

    def _counts(self) -> dict[str, Figure]:
        spec, results, words = self.spec, self.lock.results, self.spec.trial
        nouns = {"clusters": words.cluster} | ({} if spec.at_cluster_level else {"participants": words.participant})
        figures = {}
        for key, noun in nouns.items():
            many = capitalised(noun.many)
            figures[key] = Figure(f"{many} in all", whole(results[key]["total"]))
            for arm in self.arms():
                count = whole(arm[key]) if key == "participants" else mean_count(arm[key])
                figures[f"{key} {arm['name']}"] = Figure(f"{many} ({arm['name']})", count)
        if not spec.at_cluster_level:
            sizes = Arms(*(mean_count(results["cluster_size"][arm]) for arm in Arms._fields))
            figures["size"] = Figure(f"Mean {words.cluster.one} size", by_arm(sizes))
        return figures | (self._inner_counts(self.result) if self.result else {})

    def _inner_counts(self, result: Result) -> dict[str, Figure]:
        spec, groups = self.spec, result._workings.trial.clusters
        further = (each for each in result.levels if each.name not in ("cluster", "participant"))
        figures = {each.name: Figure(f"{capitalised(each.noun.many)} in all", whole(each.total)) for each in further}
        if len(groups) > 1 and list(groups) != [arm.clusters for arm in result.arms]:
            counts = [exact(each) for each in (groups if len(set(groups)) > 1 else groups[:1])]
            name = f"{capitalised(spec.trial.cluster.many)} in each {spec.group_noun}"
            figures["groups"] = Figure(name, series(counts))
        return figures


def read_side(path: str, registry: Registry, plan: Planner) -> Side:
    text, name = read_text(path, what="a spec or lock file", megabytes=LARGEST_MEGABYTES), label_of(path)
    looks_locked = text.lstrip().startswith(("{", "<<<<<<<")) and re.search(r'"lock_version"\s*:', text)
    if path.lower().endswith(SUFFIX) or looks_locked:
        return _from_lock(parse_lock(text, name), path, registry, plan)
    if len(text) > MEGABYTE:
        raise InvalidInput("the file is over 1 MB, the limit for a spec; is it the right one?", file=name)
    return side_of(load_data(*parse(text, path), registry), plan)


def side_of(spec: Spec, plan: Planner) -> Side:
    result = plan(spec.replace({"sensitivity": None, "scenarios": None}))
    return Side(spec, lock_of(result), result)


def _from_lock(lock: Lock, path: str, registry: Registry, plan: Planner) -> Side:
    spec = load_data(lock.inputs, Origin(path), registry)
    try:
        today = side_of(spec, plan)
    except CrtplanError:
        return Side(spec, lock, None)
    main = {name: value for name, value in lock.results.items() if name not in ("sensitivity", "scenarios")}
    return Side(spec, lock, None if changed_results(main, today.lock.results) else today.result)
