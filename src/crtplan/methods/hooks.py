"""The hooks through which a plugin reaches crtplan."""

from collections.abc import Iterable
from typing import Any

import pluggy

from crtplan.methods.method import Method

INTERFACE_VERSION = 1

hookspec = pluggy.HookspecMarker("crtplan")
hookimpl = pluggy.HookimplMarker("crtplan")


class Hooks:
    @hookspec
    def crtplan_methods(self) -> Iterable[type[Method[Any]]]:
        """The `Method` classes that this plugin provides."""
        raise NotImplementedError
