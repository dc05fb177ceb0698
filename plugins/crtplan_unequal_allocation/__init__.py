"""The `unequal-allocation` method."""

from crtplan.plugin import hookimpl
from crtplan_unequal_allocation.method import UnequalAllocation

__all__: list[str] = []


@hookimpl
def crtplan_methods() -> list[type[UnequalAllocation]]:
    return [UnequalAllocation]
