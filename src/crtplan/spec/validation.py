"""From plain data to a spec, or to all its problems at once in plain words."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from crtplan.display import series
from crtplan.errors import InvalidInput, Problem
from crtplan.spec.dotted import holder_of, leaves, look_up, remove, within
from crtplan.spec.kinds import Refusal, did_you_mean, folded, nearest, shown
from crtplan.spec.model import Spec, Unused
from crtplan.spec.reading import plain_copy
from crtplan.spec.table import Key, Table, keys_of, steps_along, walk

# Names the methods that have a dotted key. It is called only on an error.
UsersOf = Callable[[str], list[str]]

_MOST_PROBLEMS = 50
_OTHER_NAMES = {"rho": "icc", "sigma": "sd", "delta": "difference", "effect": "difference", "tails": "sides"}


def validate(data: Mapping[str, Any], model: type[Spec], users_of: UsersOf) -> Spec:
    try:
        spec = model.model_validate(data)
    except ValidationError as error:
        problems = list(translate(error, model, users_of))
        raise InvalidInput.of(problems + _further_problems(data, model, problems)) from None
    if problems := broken_rules(spec):
        raise InvalidInput.of(problems)
    return spec


def broken_rules(spec: Spec) -> list[Problem]:
    unused = [Problem(each.key, f"{each.reason}; remove it") for each in given_but_unused(spec)]
    return unsupported(spec) or [*unused, *spec.problems(), *_source_problems(spec)]


def unsupported(spec: Spec) -> list[Problem]:
    choices = (("solve", spec.solve, spec.solves), ("outcome.type", spec.outcome.type, spec.outcome_types))
    return [
        Problem(
            key,
            f"must be {series([shown(each) for each in allowed], 'or')} with the {spec.method} method, "
            f"not {shown(value)}",
        )
        for key, value, allowed in choices
        if value not in allowed
    ]


def given_but_unused(spec: Spec) -> Iterator[Unused]:
    given = {
        f"{name}.{key}"
        for name, table in spec.__dict__.items()
        if hasattr(table, "__pydantic_fields_set__")
        for key in table.__pydantic_fields_set__
    }
    for unused in spec.unused():
        if unused.key.count(".") == 1 and unused.key not in given:  # The usual case, and worth being quick in a grid.
            continue
        value: Any = spec
        default = None
        for part in unused.key.split("."):
            if isinstance(value, Table):
                if part not in value.__pydantic_fields_set__:
                    break
                default = keys_of(type(value))[part].field.default
            value = value[int(part)] if part.isdecimal() else getattr(value, part, None)
        else:
            if value is not None and not (unused.harmless_default and value == default):
                yield unused


def _source_problems(spec: Spec) -> Iterator[Problem]:
    if not spec.sources:
        return
    inputs = {
        name: table for name, table in spec.inputs().items() if name not in ("sources", "sensitivity", "scenarios")
    }
    present = [key for key, _ in leaves(inputs)]
    for key in spec.sources:
        related = any(within(each, key) or within(key, each) or within(each, f"{key}_range") for each in present)
        if not related or steps_along(type(spec), key) is None:
            cure = (
                "; give that key a value, or remove its source"
                if steps_along(type(spec), key)
                else nearest_key(key, present)
            )
            yield Problem(f"sources.{key}", f"names nothing in this spec{cure}")


def nearest_key(key: str, keys: list[str]) -> str:
    same_ending = [each for each in keys if each.endswith("." + key.rpartition(".")[2])]
    return f"; did you mean {same_ending[0]}?" if same_ending else did_you_mean(key, keys)


def _further_problems(data: Mapping[str, Any], model: type[Spec], known: list[Problem]) -> list[Problem]:
    """The rules between keys, checked without the keys that are already known to be wrong."""
    rest, blamed = plain_copy(data), set()
    paths = [problem.path or "" for problem in known]
    for problem in known:
        blamed.update(re.findall(r"(?:did you mean (?:\w+\.)*|move )(\w+)", problem.message))
    for _ in range(6):
        for path in paths:
            while path and (look_up(rest, path) is None or not isinstance(holder_of(rest, path), dict)):
                path = path.rpartition(".")[0]
            blamed.update(path.split(".")[1:] or [path])
            remove(rest, path)
        try:
            rules = broken_rules(model.model_validate(rest))
        except ValidationError as error:
            paths = [problem.path or "" for problem in translate(error, model, lambda key: [])]
        else:
            return [rule for rule in rules if not blamed & set(re.findall(r"\w+", f"{rule.path} {rule.message}"))]
    return []


def translate(error: ValidationError, model: type[Spec], users_of: UsersOf) -> Iterator[Problem]:
    for detail in error.errors(include_url=False)[:_MOST_PROBLEMS]:
        path = ".".join(map(str, detail["loc"]))
        cause = detail.get("ctx", {}).get("error")
        if isinstance(cause, Refusal):
            for below, message in cause.faults:
                yield Problem(".".join(map(str, (*detail["loc"], *below))), message)
        elif detail["type"] == "extra_forbidden":
            yield Problem(path, _unknown_key(detail["loc"], model, users_of))
        else:
            yield Problem(path or None, str(cause) if cause else _plain_words(detail, steps_along(model, path)))


def _plain_words(detail: ErrorDetails, steps: tuple[Any, ...] | None) -> str:
    key = steps[-1] if steps else None
    if isinstance(key, Key) and (key.kind or key.table):
        name = ".".join(part for part in detail["loc"] if isinstance(part, str))
        table = f"a list of tables, each headed [[{name}]]" if key.repeated else f"a table, such as [{name}]"
        allowed = key.kind.allowed if key.kind else table
        if detail["type"] == "missing":
            return f"missing; give {allowed}"
        if key.table:
            return f"must be {allowed}, not {shown(detail['input'])}"
    if detail["type"] == "missing":
        return "missing"
    return re.sub(r"^\w+ should (be|have)( a valid)?", r"must \1", detail["msg"]) + f", not {shown(detail['input'])}"


def _unknown_key(location: tuple[str | int, ...], model: type[Spec], users_of: UsersOf) -> str:
    name = str(location[-1])
    table = ".".join(part for part in location[:-1] if isinstance(part, str))
    keys = [key for key, _ in walk(model)]
    siblings = [key.rpartition(".")[2] for key in keys if key.rpartition(".")[0] == table]
    if others := users_of(f"{table}.{name}".lstrip(".")):
        return f"this method has no use for it; remove it, or use {series(others, 'or')}"
    for sibling in siblings:
        if folded(sibling) == folded(_OTHER_NAMES.get(name, name)):
            return f"unknown key; did you mean {sibling}?"
    close = nearest(name, siblings)
    homes = [key.rpartition(".")[0] for key in keys if key.rpartition(".")[2] == name]
    if homes:
        place = series([f"[{home}]" if home else "the top of the file, above every table" for home in homes], "or")
        return f"is in the wrong table; move {name} to {place}" + (f", or did you mean {close}?" if close else "")
    if close:
        return f"unknown key; did you mean {close}?"
    return f"unknown key; {f'[{table}]' if table else 'a spec'} takes {series(siblings) or 'no keys'}"
