"""crtplan estimate"""

import json
import textwrap
from typing import Any

import click

from crtplan.cli.console import say
from crtplan.display import series, significant
from crtplan.errors import InvalidInput
from crtplan.pilot.estimate import Estimate, Request, estimate
from crtplan.pilot.figures import LABELS, Figure
from crtplan.pilot.snippet import one_line

_MARKS = {"point": ".", "comma": ","}


def _conditions(context: click.Context, parameter: click.Parameter, typed: tuple[str, ...]) -> Any:
    halves = [each.partition("=") for each in typed]
    if not all(column.strip() and equals for column, equals, _ in halves):
        raise click.BadParameter("write a column, = and a value, such as visit=1")
    return tuple((column.strip(), value.strip()) for column, _, value in halves)


@click.command()
@click.argument("file")
@click.option("--cluster", required=True, metavar="COL", help="The column that names each row's cluster.")
@click.option("--outcome", required=True, metavar="COL", help="The outcome, or the number of events.")
@click.option("--trials", metavar="COL", help="The total that each row's events are out of.")
@click.option("--time", metavar="COL", help="The time over which each row's events were counted.")
@click.option("--event", metavar="VALUE", help="Which of a yes-or-no outcome's two values is the event.")
@click.option("--arm", metavar="COL", help="Estimate within arms, so that a treatment effect does not inflate the ICC.")
@click.option("--control", metavar="VALUE", help="Which arm is the control, where its label does not say.")
@click.option("--subcluster", metavar="COL", help="A level within clusters, such as the class in a school.")
@click.option("--period", metavar="COL", help="The period or round, if clusters are measured more than once.")
@click.option("--participant", metavar="COL", help="With --period: who is measured, if the same people are.")
@click.option("--covariate", "covariates", multiple=True, metavar="COL", help="Find what it explains. Repeatable.")
@click.option("--missing", multiple=True, metavar="CODE", help="A code for missing, or COL=CODE. Repeatable.")
@click.option("--where", multiple=True, metavar="COL=VALUE", callback=_conditions, help="Keep these rows. Repeatable.")
@click.option(
    "--decimal",
    type=click.Choice(list(_MARKS), case_sensitive=False),
    help="The decimal mark, if the data leave it unclear.",
)
@click.option("--sheet", metavar="NAME", help="The sheet, or R data frame, if several have the columns.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(file: str, decimal: str | None, as_json: bool, **options: Any) -> int:
    """Estimate the ICC and other planning values from pilot data.

    \b
    Example:
      crtplan estimate pilot.csv --cluster school --outcome score
    FILE is text, a workbook, or a Stata, SPSS, SAS or R file. The output can be pasted into a spec.
    """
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
    facts = {name: text for name, text in (_counts(found) | _estimates(found)).items() if text}
    width = max(15, *map(len, facts)) + 2
    lines = [f"{name:<{width}}{text}" for name, text in facts.items()]
    for each in found.warnings:
        lines += ["", *textwrap.wrap(f"Warning: {each.message}", 98, break_on_hyphens=False, break_long_words=False)]
    return "\n".join(f"# {one_line(line)}".rstrip() for line in lines)


def _counts(found: Estimate) -> dict[str, str]:
    size = significant(found.size_mean.value, 4) + (" in a period" if found.periods > 1 else "")
    repeated = f", measured {found.measurements:,} times in all" if found.measurements > found.participants else ""
    return {
        "Clusters": f"{found.clusters:,}, of mean size {size} (CV {significant(found.size_cv.value)})",
        "Subclusters": f"{found.subclusters:,}" if found.subclusters else "",
        "Periods": f"{found.periods:,}" if found.periods > 1 else "",
        "Participants": f"{found.participants:,}{repeated}",
        "Rows not selected": f"{found.rows_not_selected:,}" if found.selection else "",
        "Rows left out": f"{found.rows_left_out:,} (no data)" if found.rows_left_out else "0",
    }


def _estimates(found: Estimate) -> dict[str, str]:
    kind, icc = found.kind, found.icc
    interval = " to ".join(map(kind.shown, found.mean.interval or ()))
    mean = f"{kind.average} {kind.shown(found.mean.value)}" + (f" (95% interval {interval})" if interval else "")
    facts = {
        "Outcome": f"{mean}, {kind.remark()}" if kind.remark() else mean,
        "By arm": ", ".join(f"{arm} {kind.shown(value)}" for arm, value in found.arm_means.items()),
        "Control arm": found.control_arm or "",
    }
    if icc:
        estimates = f"{significant(icc.anova)} by ANOVA, {significant(icc.reml)} by REML"
        facts[f"ICC{found.within}"] = f"{estimates} (95% interval {Figure(icc.reml, icc.interval).span()})"
    for key, label in LABELS.items():
        if figure := found.figures.get(key):
            facts[label] = f"{significant(figure.value)} (95% interval {figure.span()})"
    return facts | {"Adjusted for": series(found.covariates)}
