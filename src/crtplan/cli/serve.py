"""crtplan serve"""

import threading
from contextlib import suppress
from pathlib import Path

import click

from crtplan.cli.console import complain, say
from crtplan.cli.planned import cross_check_option
from crtplan.errors import InvalidInput
from crtplan.files import STANDARD_INPUT

_HOW_TO_INSTALL = 'run pip install "crtplan[web]", or in a checkout pip install ".[web]"'


@click.command()
@click.argument("spec", required=False)
@click.option("--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="By default, any that is free.")
@click.option("--no-browser", is_flag=True, help="Print the address, and do not open it.")
@cross_check_option
def command(spec: str | None, port: int, no_browser: bool, cross_check: bool) -> None:
    """Plan a trial in the browser, on this computer alone.

    \b
    Example:
      crtplan serve trial.toml
    The page's Save writes SPEC, which need not exist yet, and no other file.
    """
    try:
        from crtplan.web.server import Server
    except ModuleNotFoundError as error:
        raise InvalidInput(f"serve needs {error.name}, from the web extra: {_HOW_TO_INSTALL}") from error
    if spec == STANDARD_INPUT:
        raise InvalidInput("the page saves its spec to a file, so it cannot take standard input; name the file")
    path = Path(spec) if spec else None
    if path and not path.parent.is_dir():
        raise InvalidInput("its folder does not exist", file=spec)
    server = Server(path, port, cross_check=cross_check)
    with suppress(KeyboardInterrupt):
        say(server.address)
        if path and not path.exists():
            complain(f"There is no {path} yet; Save will make it.")
        complain("Press Ctrl-C to stop.")
        if not no_browser:
            import webbrowser

            # A browser in the terminal would not return until it had been served.
            threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
        server.run()
