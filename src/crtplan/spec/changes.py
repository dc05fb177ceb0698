"""A spec with some keys changed, for a sensitivity cell or a scenario."""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

from pydantic import ValidationError

from crtplan.errors import InvalidInput, Problem
from crtplan.spec.dotted import leaves, remove, within
from crtplan.spec.kinds import Kind, Refusal
from crtplan.spec.model import Spec
from crtplan.spec.outcome import EFFECT_RATIOS
from crtplan.spec.reading import plain_copy
from crtplan.spec.table import Key, steps_along, written
from crtplan.spec.validation import broken_rules, given_but_unused, translate

NOT_VARIED = ("sensitivity", "scenarios", "sources", "report", "spec_version")

# Setting one key of a set displaces the others, which would contradict it or win over it.
_ALTERNATIVES = (
    ("outcome.icc", "outcome.icc_range", "outcome.between_cluster_cv"),
    ("outcome.sd", "outcome.sd_range"),
    ("outcome.proportion.intervention", "outcome.risk_ratio", "outcome.odds_ratio"),
    ("outcome.rate.intervention", "outcome.rate_ratio"),
    ("design.efficiency", "design.size_pattern"),
)


class Variations:
    """Makes changed copies of one spec. Tables that a change leaves alone are not validated again."""

    def __init__(self, spec: Spec):
        self.spec = spec
        self._given = {name: value for name, value in written(spec, only_given=True).items() if name not in NOT_VARIED}
        self._given_keys = {key.rsplit(".", cut)[0] for key, _ in leaves(self._given) for cut in range(key.count("."))}
        self._validated = {name: getattr(spec, name) for name in self._given}

    def read(self, changes: Mapping[str, Any], model: type[Spec], dropped: Iterable[str] = ()) -> Spec:
        """The changed spec, with each value checked but not yet the rules between keys."""
        dropped = (*(key for key in _displaced(tuple(changes)) if key in self._given_keys), *dropped)
        data = dict(self._validated if model is type(self.spec) else self._given)
        for table in {key.partition(".")[0] for key in (*changes, *dropped)} & self._given.keys():
            data[table] = plain_copy(self._given[table])
        for key in sorted(changes):  # A table is set before any key inside it.
            _set(data, key, changes[key], model)
        for key in dropped:
            if not _sets(changes, key):
                remove(data, key)
        try:
            return model.model_validate(data)
        except ValidationError as error:
            raise InvalidInput.of(translate(error, model, lambda key: [])) from None

    def apply(self, changes: Mapping[str, Any], model: type[Spec]) -> Spec:
        """The changed spec. Keys of the original that the changes leave with no use are dropped."""
        spec = self.read(changes, model)
        if problems := broken_rules(spec):
            spec = self.read(changes, model, [each.key for each in given_but_unused(spec)])
            problems = broken_rules(spec)
        if problems:
            raise InvalidInput.of(problems)
        return spec


@cache
def _displaced(keys: tuple[str, ...]) -> tuple[str, ...]:
    def touched(option: str) -> bool:
        inside = option.replace("outcome.", "outcome.proportion."), option.replace("outcome.", "outcome.rate.")
        return any(within(key, option) or key in inside for key in keys)

    displaced = [key for options in _ALTERNATIVES if any(map(touched, options)) for key in options if not touched(key)]
    for values, ratios in EFFECT_RATIOS.items():
        if f"outcome.{values}" in keys:
            displaced += [f"outcome.{ratio}" for ratio in ratios]
    return tuple(displaced)


def _sets(changes: Mapping[str, Any], key: str) -> bool:
    """Whether the changes themselves give this key, on its own or inside a table."""
    parent, _, name = key.rpartition(".")
    table = changes.get(parent)
    return any(within(each, key) for each in changes) or (isinstance(table, Mapping) and name in table)


def _set(data: dict[str, Any], key: str, value: Any, model: type[Spec]) -> None:
    steps, parts = steps_along(model, key), key.split(".")
    try:
        if steps is None:
            raise Refusal("is not a key of this method")
        holder: Any = data
        for step, part, following in zip(steps, parts, parts[1:], strict=False):
            slot = _slot(holder, part)
            inner = holder[slot] if isinstance(holder, list) else holder.get(slot)
            kind = step.kind if isinstance(step, Key) else step
            inner = kind.spread(inner, following) if isinstance(kind, Kind) else inner
            holder[slot] = inner = plain_copy(inner) if inner is not None and kind else inner or {}
            holder = inner
        holder[_slot(holder, parts[-1])] = plain_copy(value)
    except Refusal as refusal:
        raise InvalidInput.of([Problem(key, str(refusal))]) from None


def _slot(holder: Any, part: str) -> Any:
    if isinstance(holder, dict) and not part.isdecimal():
        return part
    if isinstance(holder, list) and part.isdecimal() and len(part) < 9 and int(part) < len(holder):
        return int(part)
    raise Refusal(f"names nothing: this spec has no item {part} there (the first item of a list is 0)")
