"""A result in a few lines, for a terminal, a Python prompt or a notebook."""

import html
from collections.abc import Iterator

from crtplan.display import capitalised, fixed, percent, probability, significant, whole
from crtplan.methods.answer import Answer, Plan, Row
from crtplan.methods.counts import split
from crtplan.spec.dotted import leaves
from crtplan.spec.labels import setting
from crtplan.spec.validation import range_keys
from crtplan.statistics.arms import Arms

_MOST_ROWS = 25


def by_arm(values: Arms[str]) -> str:
    return values.control if values.same else f"{values.control} control, {values.intervention} intervention"


def effect_shown(effect: float, result: Plan) -> str:
    """A solved effect is rounded away from the null, so that the figure shown has the power claimed."""
    if result.spec.solve_kind != "effect":
        return significant(effect, 6)
    return significant(effect, 4, outward=effect * result.spec.direction > 0)


def _counts(result: Plan, name: str, places: int) -> str:
    total, counts = getattr(result, name).total, [round(getattr(arm, name), places) for arm in result.arms]
    return f"{whole(total)} ({split(result.arms, counts)})" if counts else whole(total)


def ranged_names(result: Plan) -> list[str]:
    """The keys of `[outcome]` that have a range."""
    return [key.partition(".")[2] for path, key in range_keys(type(result.spec)).items() if result.spec.value_of(path)]


def facts(result: Plan) -> Iterator[tuple[str, str]]:
    spec, target = result.spec, result.spec.test.power
    root = "" if result.unrounded is None else f"; {fixed(result.unrounded)} before rounding"
    yield "Clusters", _counts(result, "clusters", 1) + (root if spec.solve_kind == "clusters" else "")
    sizes = by_arm(Arms(*(significant(m, 4) for m in result.cluster_size)))
    yield "Cluster size", sizes + (root if spec.solve == "cluster_size" else "")
    yield "Participants", _counts(result, "participants", 0)
    for level in result.levels:
        if level.name not in ("cluster", "participant"):
            yield f"{capitalised(level.noun.many)} in all", whole(level.total)
    yield "Effect", effect_shown(result.effect, result)
    yield "Power", probability(result.power, target) + (f" (target {percent(target)})" if target else "")
    if result.design_effect:
        yield "Design effect", by_arm(Arms(*map(fixed, result.design_effect)))
    for key, value in leaves(result.details):
        if isinstance(value, int | float) and not isinstance(value, bool) and key.count(".") < 2:
            label = key.replace("_", " ").replace(".", ": ").capitalize()
            yield label, probability(value, target) if "power" in key or "error" in key else significant(value, 4)
    for row in result.ranges:
        where = " and ".join(f"{name.upper()} {setting(row[name])}" for name in ranged_names(result))
        yield "Power in range", f"{probability(row['power'], target)} at {where}"
    if run := result.simulation:
        for label, rate, (low, high), against in (
            ("Simulated power", run.power, run.power_interval, target),
            ("Simulated type I error", run.type_1_error, run.type_1_error_interval, spec.level),
        ):
            yield label, f"{probability(rate, against)} (95% interval {probability(low)} to {probability(high)})"
        failed = f"{run.failed_fits:,} failed fits ({run.failed_fits_under_null:,} under the null)"
        yield "Simulation", f"{run.replicates:,} trials, {run.analysis}, seed {run.seed}, {failed}"


def _row(row: Row, result: Plan) -> str:
    answer: Answer | None = row.answer
    if answer is None:
        return f"no solution: {row.error and row.error['problems'][0]['message']}"
    effect = f", effect {effect_shown(answer.effect, result)}" if result.spec.solve_kind == "effect" else ""
    simulated = f", simulated {probability(answer.simulation.power)}" if answer.simulation else ""
    sizes = f"{whole(answer.clusters.total)} clusters, {whole(answer.participants.total)} participants"
    return f"{sizes}{effect}, power {probability(answer.power, result.spec.test.power)}{simulated}"


def sections(result: Plan) -> Iterator[tuple[str, list[tuple[str, str]]]]:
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


def as_text(result: Plan, *, warnings: bool = True) -> str:
    lines = []
    for heading, rows in sections(result):
        width = max(len(label) for label, _ in rows)
        lines += [heading, *(f"  {label:<{width}}  {text}" for label, text in rows)]
    return "\n".join(lines + [f"warning: {each.message}" for each in result.warnings if warnings])


def as_html(result: Plan) -> str:
    cell = '<{0} style="text-align:left">{1}</{0}>'.format
    parts = []
    for heading, rows in sections(result):
        body = "".join(
            f"<tr>{cell('th', html.escape(label))}{cell('td', html.escape(text))}</tr>" for label, text in rows
        )
        parts.append(f"<p><b>{html.escape(heading)}</b></p><table>{body}</table>")
    return "".join(parts + [f"<p>Warning: {html.escape(each.message)}</p>" for each in result.warnings])
