"""The errors that reach a user, each with its cause and its place."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, Self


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
        return "\n".join(self.lines())

    def lines(self) -> list[str]:
        return [self._describe(problem) for problem in self.problems]

    def _describe(self, problem: Problem) -> str:
        place = ":".join(str(part) for part in (self.file, problem.line) if part)
        return ": ".join(part for part in (place, problem.path, problem.message) if part)

    def to_dict(self) -> dict[str, Any]:
        problems = [{"path": each.path, "line": each.line, "message": each.message} for each in self.problems]
        return {"kind": self.kind, "message": str(self), "problems": problems}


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
