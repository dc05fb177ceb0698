"""The `gee` method."""

from crtplan.plugin import hookimpl
from crtplan_gee.method import Gee

__all__: list[str] = []


@hookimpl
def crtplan_methods() -> list[type[Gee]]:
    return [Gee]
