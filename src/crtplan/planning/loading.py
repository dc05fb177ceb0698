"""load(): from a file or a dict to the spec of the method that it names."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from crtplan.errors import CrtplanError, InvalidInput, Problem
from crtplan.methods.registry import Registry
from crtplan.planning.variants import check_variants, model_for
from crtplan.spec.dotted import leaves, look_up
from crtplan.spec.kinds import nearest, shown
from crtplan.spec.model import SPEC_VERSION, Spec
from crtplan.spec.reading import Origin, plain_copy, read_spec
from crtplan.spec.validation import validate

Source = str | os.PathLike[str] | Mapping[str, Any]


def load(source: Source, *, registry: Registry | None = None) -> Spec:
    """Read and validate a spec from a TOML or JSON file, from standard input (`-`), or from a dict.

    Raises `InvalidInput` with every problem that it finds.
    """
    if isinstance(source, Mapping):
        return load_data(plain_copy(source), Origin(), registry)
    return load_data(*read_spec(os.fspath(source)), registry)


def load_data(data: dict[str, Any], origin: Origin, registry: Registry | None = None) -> Spec:
    registry = registry or Registry.installed()
    try:
        _refuse_newer_version(data)
        installed = registry[_method_name(data, registry)]
        data = {name: value for name, value in data.items() if name != "$schema"} | {"method": installed.method.name}
        model = model_for(installed, look_up(data, "outcome.type"), registry)
        with installed.blamed():
            spec = validate(data, model, replace(origin, registry=registry), lambda: registry.other_models(model))
            check_variants(spec, registry)
    except CrtplanError as error:
        origin.place(error)
        raise
    return spec


def _refuse_newer_version(data: Mapping[str, Any]) -> None:
    if "lock_version" in data:
        raise InvalidInput("this is a lock file; name the spec beside it")
    version = data.get("spec_version")
    version = int(version) if isinstance(version, str) and version.strip().isdecimal() and len(version) < 9 else version
    if isinstance(version, int | float) and SPEC_VERSION < version < math.inf:
        newer = f"is {shown(version)}, which is newer than this crtplan reads ({SPEC_VERSION}); upgrade crtplan"
        raise InvalidInput(newer, key="spec_version")


def _method_name(data: Mapping[str, Any], registry: Registry) -> str:
    name = data.get("method")
    if isinstance(name, str):
        return name
    choices = f"one of {', '.join(registry.names())}"
    if name is not None:
        raise InvalidInput(f"must be {choices}, not {shown(name)}", key="method")
    problems = [Problem("method", f"missing; give {choices}")]
    if misspelt := nearest("method", data):
        problems = [Problem(misspelt, "unknown key; did you mean method?")]
    elif misplaced := [key for key, _ in leaves(data) if key.endswith(".method")]:
        problems = [
            Problem(misplaced[0], "is in the wrong table; move method to the top of the file, above every table")
        ]
    raise InvalidInput.of(problems)
