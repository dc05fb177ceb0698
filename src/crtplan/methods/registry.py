"""Which methods are installed, where each came from, and which plugins are broken."""

import os
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import Any, Self

import pluggy

from crtplan.display import series
from crtplan.errors import CrtplanError, InvalidInput, PluginError
from crtplan.files import read_text
from crtplan.methods.hooks import INTERFACE_VERSION, Hooks
from crtplan.methods.method import Method
from crtplan.spec.kinds import did_you_mean, folded, shown
from crtplan.spec.model import Spec
from crtplan.spec.table import steps_along

DISABLE_VARIABLE = "CRTPLAN_DISABLE"


@dataclass(frozen=True)
class Plugin:
    """`name` is that of the entry point."""

    name: str
    distribution: metadata.Distribution | None = field(default=None, compare=False)

    @cached_property
    def package(self) -> str:
        return self.distribution.name if self.distribution else self.name

    @cached_property
    def version(self) -> str | None:
        return self.distribution.version if self.distribution else None

    def __str__(self) -> str:
        return f"{self.package} {self.version or ''}".strip()


@dataclass(frozen=True)
class Installed:
    method: type[Method[Any]]
    plugin: Plugin

    def starter(self) -> str:
        starter = self.method.starter
        if not starter:
            raise PluginError(f"the {self.method.name} method, from {self.plugin}, has no starter spec")
        return (
            read_text(starter, what="a spec", megabytes=1)
            if isinstance(starter, Path)
            else textwrap.dedent(starter).lstrip()
        )

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """A crash inside this block is reported as the method's."""
        try:
            yield
        except CrtplanError:
            raise
        except (Exception, SystemExit) as error:
            crashed = f"the {self.method.name} method, from {self.plugin}, crashed: {_cause(error)}"
            raise PluginError(f"{crashed}; --debug shows the traceback") from error


@dataclass(frozen=True)
class Failure:
    plugin: Plugin
    error: BaseException

    def __str__(self) -> str:
        return f"the plugin {self.plugin.name}, from {self.plugin}, cannot be used: {_cause(self.error)}"


def _cause(error: BaseException) -> str:
    return str(error) if isinstance(error, PluginError) else f"{type(error).__name__}: {error}".removesuffix(": ")


class Registry:
    """A set of methods. `Registry()` is empty; `Registry.installed()` has those of every installed plugin."""

    def __init__(self) -> None:
        self.failures: list[Failure] = []
        self._claims: dict[str, list[Installed]] = {}
        self._disabled: list[Plugin] = []
        self._manager = pluggy.PluginManager("crtplan")
        self._manager.add_hookspecs(Hooks)

    @classmethod
    def installed(cls) -> Self:
        registry = cls()
        disabled = {folded(name) for name in os.environ.get(DISABLE_VARIABLE, "").replace(",", " ").split()}
        for entry in sorted(metadata.entry_points(group="crtplan"), key=lambda entry: entry.name):
            plugin = Plugin(entry.name, entry.dist)
            if disabled and disabled & {folded(plugin.name), folded(plugin.package)}:
                registry._disabled.append(plugin)
            else:
                registry._register(entry.load, plugin)
        return registry

    def add(self, method: type[Method[Any]]) -> Self:
        """Add a method that is not installed as a plugin, as a test or a script would."""
        self._claim([method], Plugin(method.__module__))
        return self

    def _register(self, load: Callable[[], Any], plugin: Plugin) -> None:
        module = None
        try:
            module = load()
            if (needed := getattr(module, "requires_interface", 1)) > INTERFACE_VERSION:
                raise PluginError(
                    f"it needs plugin interface {needed}, and this is {INTERFACE_VERSION}; upgrade crtplan"
                )
            if self._manager.is_registered(module):  # One module may stand behind several entry points.
                return
            others = self._manager.get_plugins()
            self._manager.register(module, f"{plugin.name}-{id(module)}")
            self._manager.check_pending()
            offered = self._manager.subset_hook_caller("crtplan_methods", others)()
            if not offered:
                raise PluginError("it has no crtplan_methods hook marked with @hookimpl, or that returns nothing")
            self._claim([method for methods in offered for method in methods], plugin)
        except (Exception, SystemExit) as error:
            if module is not None and self._manager.is_registered(module):
                self._manager.unregister(module)
            self.failures.append(Failure(plugin, error))

    def _claim(self, methods: list[type[Method[Any]]], plugin: Plugin) -> None:
        for method in methods:
            if not (
                isinstance(method, type) and issubclass(method, Method) and isinstance(getattr(method, "name", 0), str)
            ):
                raise PluginError(f"{method!r} is not a subclass of Method with a name")
            if not issubclass(method.spec_model, Spec):
                raise PluginError(f"the spec_model of {method.name} is not a subclass of Spec")
        for method in methods:
            self._claims.setdefault(folded(method.name), []).append(Installed(method, plugin))

    def __iter__(self) -> Iterator[Installed]:
        """Every claim to a name, contested ones too."""
        return (claim for name in sorted(self._claims) for claim in self._claims[name])

    def names(self) -> list[str]:
        return list(dict.fromkeys(each.method.name for each in self))

    def __getitem__(self, name: str) -> Installed:
        claims = self._claims.get(name) or self._claims.get(folded(name), [])
        if len(claims) == 1:
            return claims[0]
        if claims:
            packages = series([str(claim.plugin) for claim in claims])
            cure = f"uninstall one, or switch it off with {DISABLE_VARIABLE}=PACKAGE"
            raise PluginError(f"{packages} each provide a method called {name}; {cure}", key="method")
        for failure in self.failures:
            if folded(failure.plugin.name) == folded(name):
                raise PluginError(str(failure), key="method") from failure.error
        if any(folded(plugin.name) == folded(name) for plugin in self._disabled):
            raise PluginError(f"the {name} plugin is switched off by {DISABLE_VARIABLE}", key="method")
        names = self.names()
        unknown = f"must be an installed method ({series(names, 'or') or 'there is none'}), not {shown(name)}"
        broken = "".join(f"; note that {failure}" for failure in self.failures)
        cause = self.failures[0].error if self.failures else None
        raise InvalidInput(unknown + broken + did_you_mean(name, names), key="method") from cause

    def users_of(self, key: str) -> list[str]:
        """The methods that have this dotted key."""
        return [f'method = "{each.method.name}"' for each in self if steps_along(each.method.spec_model, key)]
