"""The `parallel` method."""

from crtplan.plugin import hookimpl
from crtplan_parallel.method import Parallel

__all__: list[str] = []


@hookimpl
def crtplan_methods() -> list[type[Parallel]]:
    return [Parallel]
