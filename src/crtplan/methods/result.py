"""What `plan` returns."""

import json
from dataclasses import dataclass, fields
from typing import Any

from crtplan.methods.answer import Answer, Plan, plain
from crtplan.methods.summary import as_html, as_text

RESULT_VERSION = 1


@dataclass(frozen=True, repr=False)
class Result(Plan):
    """A planned trial. `to_dict` gives what `crtplan run --json` prints."""

    def to_dict(self) -> dict[str, Any]:
        figures = [each.name for each in fields(Answer)]
        names: tuple[str, ...] = (
            "method",
            "solve",
            *figures,
            "cross_check",
            "cross_check_skipped",
            "ranges",
            "sensitivity",
            "scenarios",
        )
        names += ("inputs", "provenance")
        return {"result_version": RESULT_VERSION} | {name: plain(getattr(self, name)) for name in names}

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), allow_nan=False)

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_html(self)
