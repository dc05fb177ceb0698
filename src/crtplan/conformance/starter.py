"""What every check begins with: the starter spec of a method or an outcome type, planned."""

import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from crtplan.errors import CrtplanError
from crtplan.methods.method import Method
from crtplan.methods.registry import Registry
from crtplan.methods.result import Result
from crtplan.planning.loading import load
from crtplan.planning.plan import plan
from crtplan.spec.model import Spec
from crtplan.spec.outcomes.base import OutcomeType

Checked = type[Method[Any]] | type[OutcomeType[Any]]


def require(holds: object, fault: str) -> None:
    if not holds:
        raise AssertionError(fault)


@contextmanager
def errors_as_failures() -> Iterator[None]:
    try:
        yield
    except (CrtplanError, tomllib.TOMLDecodeError) as error:
        raise AssertionError(str(error)) from error


def starter_spec(checked: Checked) -> Spec:
    registry = Registry.installed().add(checked, displace=True)
    installed = registry[checked.name] if issubclass(checked, Method) else registry.outcome_type(checked.name)
    with errors_as_failures():
        return load(tomllib.loads(installed.starter()), registry=registry)


def planned_starter(checked: Checked) -> Result:
    with errors_as_failures():
        return plan(starter_spec(checked))
