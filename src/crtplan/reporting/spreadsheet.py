"""Results as CSV, in which a spreadsheet takes no text for a formula."""

import csv
import io
import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

from crtplan.methods.answer import Row, plain
from crtplan.methods.result import Result
from crtplan.spec.dotted import look_up

_FIGURES = (
    *("power", "effect", "unrounded", "clusters.control", "clusters.intervention", "clusters.total"),
    *("cluster_size.control", "cluster_size.intervention"),
    *("participants.control", "participants.intervention", "participants.total"),
    *("design_effect.control", "design_effect.intervention"),
    *("simulation.power", "simulation.power_interval.0", "simulation.power_interval.1", "simulation.type_1_error"),
)
# These follow the columns of the first release, which keep their places.
_LATER = (
    "effect_ratio",
    "assurance.mean_power",
    "assurance.chance_of_target",
    "cross_check.power",
    "cross_check.type_1_error",
)
_FIELDS = {key.partition(".")[0] for key in _FIGURES + _LATER}
_HEADINGS = {
    "simulation.power_interval.0": "simulation.power_low",
    "simulation.power_interval.1": "simulation.power_high",
}
_CHUNK = 1 << 16


def _rows(result: Result) -> list[tuple[str, Row]]:
    variants = [("sensitivity", row) for row in result.sensitivity] + [("scenario", row) for row in result.scenarios]
    is_only_a_grid = bool(variants) and not result.scenarios
    return variants if is_only_a_grid else [("main", Row({}, result)), *variants]


def _cell(value: Any) -> Any:
    if isinstance(value, dict | list | bool):
        return json.dumps(value, ensure_ascii=False)
    return f"'{value}" if isinstance(value, str) and re.match(r"\s*[=+\-@＝＋－＠]|[\t\r]", value) else value


def csv_lines(results: Sequence[tuple[str, Result]]) -> Iterator[str]:
    """The text in chunks, so that a large grid is never held twice."""
    if not results:
        return
    keys = list(dict.fromkeys(key for _, result in results for _, row in _rows(result) for key in row.set))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(
        ["spec", "row", "name", *keys, *(_HEADINGS.get(key, key) for key in _FIGURES), "warnings", "error", *_LATER]
    )
    for label, result in results:
        for kind, row in _rows(result):
            answer = row.answer
            figures = {name: plain(getattr(answer, name, None)) for name in _FIELDS}
            codes = " ".join(each.code for each in answer.warnings) if answer else None
            cells = [
                label,
                kind,
                row.name,
                *(plain(row.set.get(key)) for key in keys),
                *(look_up(figures, key) for key in _FIGURES),
            ]
            later = (look_up(figures, key) for key in _LATER)
            writer.writerow(map(_cell, [*cells, codes, row.error and row.error["message"], *later]))
            if text.tell() > _CHUNK:
                yield text.getvalue()
                text.seek(0)
                text.truncate()
    yield text.getvalue()
