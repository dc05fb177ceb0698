"""The `multilevel` method."""

from crtplan.plugin import hookimpl
from crtplan_multilevel.method import Multilevel

__all__: list[str] = []


@hookimpl
def crtplan_methods() -> list[type[Multilevel]]:
    return [Multilevel]
