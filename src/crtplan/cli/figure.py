"""crtplan figure"""

from pathlib import Path

import click

from crtplan.cli.console import say, warn
from crtplan.cli.planned import planned
from crtplan.cli.progress import progress_bar
from crtplan.display import series
from crtplan.errors import InvalidInput
from crtplan.planning.loading import load
from crtplan.reporting import formats
from crtplan.reporting.curves import figures


@click.command()
@click.argument("path", metavar="SPEC")
@click.argument("name", required=False)
@click.option("-o", "--output", metavar="FILE", help="Write .png or .svg, by the extension.")
def command(path: str, name: str | None, output: str | None) -> None:
    """Save one figure, or list a spec's figures.

    \b
    Example:
      crtplan figure trial.toml
      crtplan figure trial.toml icc -o power.svg
    """
    if (name is None) != (output is None):
        raise click.UsageError("to save a figure, give both its NAME and -o FILE; give neither to list the names")
    spec = load(path)
    if output:
        formats.check_destination(Path(output), formats.IMAGES, spec)
    result = planned(spec if spec.is_sized_by_simulation else spec.replace({"simulation": None, "sources": None}))
    with progress_bar() as progress:
        named = {figure.name: figure for figure in figures(result, progress)}
    if name is None or output is None:
        say("\n".join(f"{each:<18}{figure.caption}" for each, figure in named.items()))
    elif name.strip().lower() in named:
        warn(formats.write_figure(result, named[name.strip().lower()], Path(output)))
    else:
        raise InvalidInput(f"there is no figure called {name}; this spec has {series(list(named))}")
