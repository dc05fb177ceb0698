"""A result in a few lines, for a terminal, a Python prompt or a notebook."""

import html
import json
from collections.abc import Iterator, Mapping
from typing import Any

from crtplan.display import exact, fixed, percent, probability, significant, whole
from crtplan.methods.result import Answer, Counts, Result, Row
from crtplan.spec.dotted import leaves
from crtplan.statistics.arms import Arms

_MOST_ROWS = 25


def by_arm(values: Arms[str]) -> str:
    return values.control if values.same else f"{values.control} control, {values.intervention} intervention"


def setting(value: Any) -> str:
    """A spec's value in few words."""
    if isinstance(value, bool) or value is None:
        return json.dumps(value)
    if isinstance(value, int | float):
        return exact(value)
    if isinstance(value, Mapping):
        return ", ".join(f"{name} {setting(item)}" for name, item in value.items())
    if isinstance(value, list | tuple):
        items = [setting(item) for item in value]
        return ("; " if any("," in item for item in items) else ", ").join(items)
    return str(value)


def effect_shown(effect: float, result: Result) -> str:
    """A solved effect is rounded away from the null, so that the figure shown has the power claimed."""
    if result.solve != "effect":
        return significant(effect, 6)
    on_good_side = result.spec.margin is None or effect * result.spec.direction > 0
    return significant(effect, 4, outward=on_good_side)


def _counts(counts: Counts, places: int = 1) -> str:
    if counts.control is None or counts.intervention is None:
        return whole(counts.total)
    arms = Arms(exact(round(counts.control, places)), exact(round(counts.intervention, places)))
    return f"{whole(counts.total)} ({by_arm(arms)}{' per arm' * arms.same})"


def facts(result: Result) -> Iterator[tuple[str, str]]:
    spec, target = result.spec, result.spec.test.power
    root = "" if result.unrounded is None else f"; {fixed(result.unrounded)} before rounding"
    yield "Clusters", _counts(result.clusters) + root * (result.solve != "cluster_size")
    yield (
        "Cluster size",
        by_arm(Arms(*(significant(m, 4) for m in result.cluster_size))) + root * (result.solve == "cluster_size"),
    )
    yield "Participants", _counts(result.participants, 0)
    yield "Effect", effect_shown(result.effect, result)
    yield "Power", probability(result.power, target) + (f" (target {percent(target)})" if target else "")
    if result.design_effect:
        yield "Design effect", by_arm(Arms(*map(fixed, result.design_effect)))
    for key, value in leaves(result.details):
        if isinstance(value, int | float) and not isinstance(value, bool) and key.count(".") < 2:
            label = key.replace("_", " ").replace(".", ": ").capitalize()
            yield label, probability(value, target) if "power" in key or "error" in key else significant(value, 4)
    ranged = [name for name in ("icc", "sd") if getattr(spec.outcome, f"{name}_range")]
    for row in result.ranges:
        where = " and ".join(f"{name.upper()} {setting(row[name])}" for name in ranged)
        yield "Power in range", f"{probability(row['power'], target)} at {where}"
    if run := result.simulation:
        for label, rate, (low, high), against in (
            ("Simulated power", run.power, run.power_interval, target),
            ("Simulated type I error", run.type_1_error, run.type_1_error_interval, spec.level),
        ):
            yield label, f"{probability(rate, against)} (95% interval {probability(low)} to {probability(high)})"
        failed = f"{run.failed_fits:,} failed fits ({run.failed_fits_under_null:,} under the null)"
        yield "Simulation", f"{run.replicates:,} trials, {run.analysis}, seed {run.seed}, {failed}"


def _row(row: Row, result: Result) -> str:
    answer: Answer | None = row.answer
    if answer is None:
        return f"no solution: {row.error and row.error['problems'][0]['message']}"
    effect = f", effect {effect_shown(answer.effect, result)}" * (result.solve == "effect")
    simulated = f", simulated {probability(answer.simulation.power)}" if answer.simulation else ""
    sizes = f"{whole(answer.clusters.total)} clusters, {whole(answer.participants.total)} participants"
    return f"{sizes}{effect}, power {probability(answer.power, result.spec.test.power)}{simulated}"


def sections(result: Result) -> Iterator[tuple[str, list[tuple[str, str]]]]:
    title = f"{result.method}, solved for {result.solve.replace('_', ' ')}"
    yield (f"{result.spec.trial.title} ({title})" if result.spec.trial.title else title), list(facts(result))
    for heading, rows in (("Sensitivity", result.sensitivity), ("Scenarios", result.scenarios)):
        shown = [
            (row.name or ", ".join(f"{key} = {setting(value)}" for key, value in row.set.items()), _row(row, result))
            for row in rows[:_MOST_ROWS]
        ]
        if len(rows) > _MOST_ROWS:
            shown.append((f"and {len(rows) - _MOST_ROWS:,} more", "`crtplan run --csv` writes them all"))
        if shown:
            yield heading, shown


def as_text(result: Result, *, warnings: bool = True) -> str:
    lines = []
    for heading, rows in sections(result):
        width = max(len(label) for label, _ in rows)
        lines += [heading, *(f"  {label:<{width}}  {text}" for label, text in rows)]
    return "\n".join(lines + [f"warning: {each.message}" for each in result.warnings if warnings])


def as_html(result: Result) -> str:
    cell = '<{0} style="text-align:left">{1}</{0}>'.format
    parts = []
    for heading, rows in sections(result):
        body = "".join(
            f"<tr>{cell('th', html.escape(label))}{cell('td', html.escape(text))}</tr>" for label, text in rows
        )
        parts.append(f"<p><b>{html.escape(heading)}</b></p><table>{body}</table>")
    return "".join(parts + [f"<p>Warning: {html.escape(each.message)}</p>" for each in result.warnings])
