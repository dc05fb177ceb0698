"""crtplan schema"""

import json

import click

from crtplan.cli.console import say, warn
from crtplan.errors import PluginError
from crtplan.methods.registry import Registry
from crtplan.spec.describing import json_schema


@click.command()
def command() -> None:
    """Print a JSON Schema of every installed method, for editors.

    \b
    Example:
      crtplan schema > crtplan.schema.json
    """
    registry, schemas = Registry.installed(), {}
    warn(map(str, registry.failures))
    for name in registry.names():
        try:
            with registry[name].blamed():
                schemas[name] = registry.described(name).schema(name)
        except PluginError as error:
            warn([f"{name} is left out: {error.problems[0].message}"])
    say(json.dumps(json_schema(schemas), indent=2))
