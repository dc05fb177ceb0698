"""The `ordinal` outcome type."""

from crtplan.plugin import hookimpl
from crtplan_ordinal.outcome import Ordinal

__all__: list[str] = []

requires_interface = 2


@hookimpl
def crtplan_outcome_types() -> list[type[Ordinal]]:
    return [Ordinal]
