"""Sample sizes for cluster randomised trials.

>>> spec = crtplan.load("trial.toml")
>>> result = crtplan.plan(spec)
>>> text = crtplan.render(result)

Plugin authors import from `crtplan.plugin` and `crtplan.testing`. Every other module is private.
"""

from crtplan.errors import CrtplanError, Infeasible, InvalidInput, PluginError, Problem
from crtplan.methods.registry import Registry
from crtplan.methods.result import Result
from crtplan.planning.loading import load
from crtplan.planning.plan import plan
from crtplan.reporting import render, write_report
from crtplan.spec.model import Spec
from crtplan.version import __version__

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
