"""The `multisite` method."""

from crtplan.plugin import hookimpl
from crtplan_multisite.method import Multisite

__all__: list[str] = []


@hookimpl
def crtplan_methods() -> list[type[Multisite]]:
    return [Multisite]
