"""The `stratified` method."""

from crtplan.plugin import hookimpl
from crtplan_stratified.method import Stratified

__all__: list[str] = []


@hookimpl
def crtplan_methods() -> list[type[Stratified]]:
    return [Stratified]
