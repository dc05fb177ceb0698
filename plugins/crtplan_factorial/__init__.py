"""The `factorial` method."""

from crtplan.plugin import hookimpl
from crtplan_factorial.method import Factorial

__all__: list[str] = []


@hookimpl
def crtplan_methods() -> list[type[Factorial]]:
    return [Factorial]
