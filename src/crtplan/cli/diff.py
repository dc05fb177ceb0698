"""crtplan diff"""

from pathlib import Path

import click

from crtplan.cli.console import say, warn
from crtplan.files import STANDARD_INPUT
from crtplan.methods.registry import Registry
from crtplan.reporting import formats
from crtplan.versioning.amendment import amendment, read_side, stale_sources


@click.command()
@click.argument("old")
@click.argument("new")
@click.option("-o", "--output", metavar="FILE", help="Write .md, .txt, .html, .docx, .pdf or .tex, by the extension.")
def command(old: str, new: str, output: str | None) -> None:
    """Write the amendment between two specs or lock files.

    \b
    Example:
      git show HEAD:trial.lock.json | crtplan diff - trial.toml
    """
    if old == new == STANDARD_INPUT:
        raise click.UsageError("only one side can be read from standard input")
    registry = Registry.installed()
    before, after = read_side(old, registry), read_side(new, registry)
    if output is None or output == STANDARD_INPUT:
        say(amendment(before, after), end="")
    else:
        formats.check_destination(Path(output), formats.TEXT + formats.DOCUMENTS, before.spec, after.spec)
        warn(formats.write_markdown(amendment(before, after), Path(output), after.spec))
    warn(stale_sources(before, after))
