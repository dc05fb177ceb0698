"""A method's keys for people and for editors, drawn from its spec model."""

from dataclasses import dataclass
from typing import Any

from pydantic import TypeAdapter

from crtplan.display import series
from crtplan.spec.composites import table_schema
from crtplan.spec.dotted import within
from crtplan.spec.kinds import shown
from crtplan.spec.model import Spec
from crtplan.spec.outcome import TYPES_USING
from crtplan.spec.table import Key, Table, keys_of, walk


@dataclass(frozen=True)
class KeyHelp:
    key: str
    description: str
    allowed: str
    default: str


def _applies(model: type[Spec], path: str) -> bool:
    kinds = TYPES_USING.get(path.removeprefix("outcome.")) if path.startswith("outcome.") else None
    if within(path, "simulation"):
        return model.default_analysis is not Spec.default_analysis
    return kinds is None or bool(set(kinds) & set(model.outcome_types))


def _choices(model: type[Spec], path: str) -> tuple[str, ...] | None:
    return {"solve": model.solves, "outcome.type": model.outcome_types}.get(path)


def _default(key: Key) -> Any:
    field = key.field
    return None if field.is_required() or field.default_factory or field.default is None else key.write(field.default)


def describe_keys(model: type[Spec]) -> list[KeyHelp]:
    """Every key that holds a value."""
    described = []
    for path, key in walk(model):
        if key.table is None and _applies(model, path):
            choices = _choices(model, path)
            allowed = (
                series([shown(each) for each in choices], "or") if choices else key.kind.allowed if key.kind else ""
            )
            default = "required" if key.field.is_required() else "" if _default(key) is None else shown(_default(key))
            described.append(KeyHelp(path, key.description, allowed, default))
    return described


def method_schema(name: str, model: type[Spec]) -> dict[str, Any]:
    schema = _table(model, model, "")
    schema["properties"]["method"] = {"const": name, "description": Spec.model_fields["method"].description}
    schema["properties"]["$schema"] = {"type": "string", "description": "Where an editor finds this schema."}
    return schema


def json_schema(methods: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """One schema for all these methods. It picks by the `method` key, so that an editor's errors are to the point."""
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "crtplan spec",
        "type": "object",
        "required": ["method"],
        "properties": {"method": {"enum": list(methods), "description": Spec.model_fields["method"].description}},
        "allOf": [
            {
                "if": {"properties": {"method": {"const": name}}, "required": ["method"]},
                "then": {"$ref": f"#/definitions/{name}"},
            }
            for name in methods
        ],
        "definitions": methods,
    }


def _table(model: type[Spec], table: type[Table], prefix: str) -> dict[str, Any]:
    keys = {name: key for name, key in keys_of(table).items() if _applies(model, prefix + name)}
    properties = {name: _value(model, key, prefix + name) for name, key in keys.items()}
    return table_schema(properties, (name for name, key in keys.items() if key.field.is_required()))


def _value(model: type[Spec], key: Key, path: str) -> dict[str, Any]:
    schema: dict[str, Any]
    if key.table:
        schema = _table(model, key.table, f"{path}.")
        schema = {"type": "array", "items": schema} if key.repeated else schema
    elif choices := _choices(model, path):
        schema = {"enum": list(choices)}
    else:
        schema = key.kind.schema() if key.kind else TypeAdapter(key.field.annotation or Any).json_schema()
    notes = {"description": key.description or None, "default": _default(key)}
    return schema | {name: note for name, note in notes.items() if note is not None}
