"""The `multi-arm` method."""

from crtplan.plugin import hookimpl
from crtplan_multi_arm.method import MultiArm

__all__: list[str] = []


@hookimpl
def crtplan_methods() -> list[type[MultiArm]]:
    return [MultiArm]
