"""crtplan run"""

import json

import click

from crtplan.cli.console import for_each, say, show_traceback
from crtplan.cli.planned import cross_check_option, planned, show_reminders, show_warnings
from crtplan.errors import CrtplanError
from crtplan.files import label_of
from crtplan.methods.registry import Registry
from crtplan.methods.result import Result
from crtplan.methods.summary import as_text
from crtplan.planning.loading import load
from crtplan.reporting.spreadsheet import csv_lines


@click.command()
@click.argument("specs", nargs=-1, required=True, metavar="SPEC...")
@click.option("--json", "as_json", is_flag=True, help="One JSON object a line, for each spec in turn.")
@click.option("--csv", "as_csv", is_flag=True, help="Every sensitivity cell and scenario, as rows for a spreadsheet.")
@cross_check_option
def command(specs: tuple[str, ...], as_json: bool, as_csv: bool, cross_check: bool) -> int:
    """Solve each spec, and print the answer.

    \b
    Example:
      crtplan run trial.toml
    A SPEC of - reads standard input.
    """
    if as_json and as_csv:
        raise click.UsageError("choose one of --json and --csv")
    registry = Registry.installed()
    for_csv: list[tuple[str, Result]] = []

    def print_json(path: str) -> int:
        try:
            say(planned(load(path, registry=registry), cross_check=cross_check).to_json())
        except CrtplanError as error:
            show_traceback(error)
            say(json.dumps({"error": error.to_dict()}))
            return error.exit_status
        return 0

    def print_or_keep(path: str) -> None:
        result, place = (
            planned(load(path, registry=registry), cross_check=cross_check),
            label_of(path) if len(specs) > 1 else "",
        )
        show_warnings(result, place)
        if as_csv:
            for_csv.append((label_of(path), result))
        else:
            summary = as_text(result, warnings=False)
            say(f"{place}: {summary}\n" if place else summary)
        show_reminders(result, place)

    status = for_each(specs, print_json if as_json else print_or_keep)
    for lines in csv_lines(for_csv):
        say(lines, end="")
    return status
