"""The `corrected-binary` method."""

from crtplan.plugin import hookimpl
from crtplan_corrected_binary.method import CorrectedBinary

__all__: list[str] = []


@hookimpl
def crtplan_methods() -> list[type[CorrectedBinary]]:
    return [CorrectedBinary]
