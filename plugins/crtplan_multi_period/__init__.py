"""The `multi-period` method."""

from crtplan.plugin import hookimpl
from crtplan_multi_period.method import MultiPeriod

__all__: list[str] = []


@hookimpl
def crtplan_methods() -> list[type[MultiPeriod]]:
    return [MultiPeriod]
