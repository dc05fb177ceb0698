"""crtplan estimate"""

import json
import textwrap
from typing import Any

import click

from crtplan.cli.console import say
from crtplan.display import percent, significant
from crtplan.errors import InvalidInput
from crtplan.pilot.estimate import Estimate, estimate
from crtplan.pilot.tally import Request

_MARKS = {"point": ".", "comma": ","}


@click.command()
@click.argument("file")
@click.option("--cluster", required=True, metavar="COL", help="The column that names each row's cluster.")
@click.option("--outcome", required=True, metavar="COL", help="The outcome, or with --trials the number of events.")
@click.option("--trials", metavar="COL", help="The total that each row's events are out of.")
@click.option("--arm", metavar="COL", help="Estimate within arms, so that a treatment effect does not inflate the ICC.")
@click.option("--event", metavar="VALUE", help="Which of a binary outcome's two values is the event.")
@click.option(
    "--decimal",
    type=click.Choice(list(_MARKS), case_sensitive=False),
    help="The decimal mark, if the data leave it unclear.",
)
@click.option("--sheet", metavar="NAME", help="The sheet of a workbook, if several have the columns.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(file: str, decimal: str | None, as_json: bool, **options: Any) -> int:
    """Estimate the ICC and other planning values from pilot data.

    \b
    Example:
      crtplan estimate pilot.csv --cluster school --outcome score
    FILE is CSV, TSV or an Excel workbook. The output can be pasted into a spec.
    """
    if options["trials"] is not None and options["event"] is not None:
        raise click.UsageError("with --trials the outcome is already a count of events, so leave out --event")
    try:
        found = estimate(file, Request(decimal=_MARKS.get(decimal or ""), **options))
    except InvalidInput as error:
        if not as_json:
            raise
        say(json.dumps({"error": error.to_dict()}))
        return error.exit_status
    say(
        json.dumps(found.to_dict(), allow_nan=False)
        if as_json
        else f"{_as_comments(found)}\n\n{found.fragment().rstrip()}"
    )
    return 0


def _as_comments(found: Estimate) -> str:
    def shown(mean: float) -> str:
        return significant(mean, 4) if found.event is None else percent(mean, 3)

    within = " within arms" * bool(found.arm_means)
    outcome = f"mean {shown(found.mean)}, SD {significant(found.sd, 4)}{within}"
    low, high = map(significant, found.interval)
    facts = {
        "Clusters": (
            f"{found.clusters:,}, of mean size {significant(found.size_mean, 4)} (CV {significant(found.size_cv)})"
        ),
        "Participants": f"{found.participants:,}",
        "Rows left out": f"{found.rows_left_out:,}" + " (no data)" * bool(found.rows_left_out),
        "Outcome": outcome
        if found.event is None
        else f"proportion {shown(found.mean)}, taking {found.event} as the event",
        "By arm": ", ".join(f"{arm} {shown(mean)}" for arm, mean in found.arm_means.items()),
        f"ICC{within}": (
            f"{significant(found.anova)} by ANOVA, {significant(found.reml)} by REML (95% interval {low} to {high})"
        ),
    }
    lines = [f"{name:<17}{text}" for name, text in facts.items() if text]
    lines += [line for each in found.warnings for line in ["", *textwrap.wrap(each.message, 98)]]
    return "\n".join(f"# {''.join(each if each.isprintable() else ' ' for each in line)}".rstrip() for line in lines)
