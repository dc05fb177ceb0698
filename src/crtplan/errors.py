"""The errors that reach a user, each with its cause and its place."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, Self

# Every control but the tab and the new line, the other line separators, and what overrides the direction of text.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Text that cannot command a terminal. A control is written as JSON and TOML write it, so they keep its value."""
    return _CONTROL.sub(lambda found: f"\\u{ord(found[0]):04x}", text)


@dataclass(frozen=True)
class Problem:
    """One fault in the input: the dotted key, what is wrong, and the line where that is known."""

    path: str | None
    message: str
    line: int | None = None


class CrtplanError(Exception):
    """Anything that crtplan refuses or cannot do. `key` is the dotted key to blame."""

    kind: ClassVar[str] = "invalid"
    exit_status: ClassVar[int] = 2

    def __init__(self, message: str, *, key: str | None = None, line: int | None = None, file: str | None = None):
        super().__init__(message)
        self.problems: tuple[Problem, ...] = (Problem(key, message, line),)
        self.file = file

    @classmethod
    def of(cls, problems: Iterable[Problem], file: str | None = None) -> Self:
        error = cls("", file=file)
        error.problems = tuple(problems)
        return error

    def __str__(self) -> str:
        return printable("\n".join(self.lines()))

    def lines(self) -> list[str]:
        return [self._describe(problem) for problem in self.problems]

    def _describe(self, problem: Problem) -> str:
        place = ":".join(str(part) for part in (self.file, problem.line) if part)
        names = [name.replace("\n", "\\n") for name in (place, problem.path) if name]
        return ": ".join(part for part in (*names, problem.message) if part)

    def to_dict(self) -> dict[str, Any]:
        problems = [{"path": each.path, "line": each.line, "message": each.message} for each in self.problems]
        return {"kind": self.kind, "message": "\n".join(self.lines()), "problems": problems}


class InvalidInput(CrtplanError):
    """A spec, template, lock or data file is wrong, or a file cannot be read or written."""


class Infeasible(CrtplanError):
    """The spec is valid, but no design can meet it."""

    kind = "infeasible"
    exit_status = 3


class PluginError(CrtplanError):
    """A plugin failed to load or crashed."""


class Undefined(InvalidInput):
    """A formula has no meaning for this design. A search passes over such a design; a user is told why."""


class TooFewClusters(Undefined):
    """A formula needs more clusters than this design has, so a search may simply take more."""
