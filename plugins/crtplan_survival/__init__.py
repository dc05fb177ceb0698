"""The `survival` outcome type."""

from crtplan.plugin import hookimpl
from crtplan_survival.outcome import Survival

__all__: list[str] = []

requires_interface = 2


@hookimpl
def crtplan_outcome_types() -> list[type[Survival]]:
    return [Survival]
