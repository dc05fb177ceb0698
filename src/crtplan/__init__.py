"""Sample sizes for cluster randomised trials.

>>> spec = crtplan.load("trial.toml")
>>> result = crtplan.plan(spec)
>>> text = crtplan.render(result)

Plugin authors import from `crtplan.plugin` and `crtplan.testing`. Every other module is private.
"""

import importlib
from typing import TYPE_CHECKING

from crtplan.version import __version__

if TYPE_CHECKING:
    from crtplan.errors import CrtplanError, Infeasible, InvalidInput, PluginError, Problem
    from crtplan.methods.registry import Registry
    from crtplan.methods.result import Result
    from crtplan.planning.loading import load
    from crtplan.planning.plan import plan
    from crtplan.reporting import render, write_report
    from crtplan.spec.model import Spec

__all__ = [
    "CrtplanError",
    "Infeasible",
    "InvalidInput",
    "PluginError",
    "Problem",
    "Registry",
    "Result",
    "Spec",
    "__version__",
    "load",
    "plan",
    "render",
    "write_report",
]

# Loaded on first use, so that the command can catch Ctrl-C and answer --help before NumPy is imported.
_HOMES = {
    "errors": ("CrtplanError", "Infeasible", "InvalidInput", "PluginError", "Problem"),
    "methods.registry": ("Registry",),
    "methods.result": ("Result",),
    "planning.loading": ("load",),
    "planning.plan": ("plan",),
    "reporting": ("render", "write_report"),
    "spec.model": ("Spec",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"crtplan.{module}"), name)
        raise AttributeError(f"module 'crtplan' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
