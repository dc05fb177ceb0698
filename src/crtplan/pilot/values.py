"""Reading one column's cells as numbers or events, without guessing."""

import re
from dataclasses import dataclass, field

from crtplan.display import series
from crtplan.errors import InvalidInput

MISSING = frozenset(("", ".", "NA", "na", "Na", "N/A", "n/a", "#N/A"))

_EVENT_WORDS = {"yes": 1.0, "y": 1.0, "true": 1.0, "no": 0.0, "n": 0.0, "false": 0.0}
_NUMBER = re.compile(r"[+-]?(?:[0-9]+([.,])?[0-9]*|([.,])[0-9]+)(?:[eE][+-]?[0-9]+)?")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}(?:\{mark}[0-9]{{3}})+(?:\{other}[0-9]+)?")
    for mark, other in (",.", ".,")
}
_MARK_NAMES = {".": "point", ",": "comma"}


@dataclass
class Numbers:
    """`decimal` is the mark if the user gave it. Otherwise the column must show it, which `finish` checks."""

    column: str
    delimiter: str | None
    decimal: str | None
    _clear: dict[str, tuple[int, str]] = field(default_factory=dict)
    _doubtful: dict[str, tuple[int, str]] = field(default_factory=dict)

    def refuse(self, row: int, text: str, why: str) -> InvalidInput:
        return InvalidInput(f'row {row}, column {self.column}: "{text[:40]}" {why}', line=row)

    def read(self, text: str, row: int) -> float:
        plain = text.replace("−", "-")
        if self.decimal:
            separator = "," if self.decimal == "." else "."
            plain = plain.replace(separator, "") if _GROUPED[separator].fullmatch(plain) else plain
        found = _NUMBER.fullmatch(plain)
        if found is None:
            if any(pattern.fullmatch(plain) for pattern in _GROUPED.values()):
                raise self.refuse(
                    row, text, "has a thousands separator; say which is the decimal mark with --decimal point or comma"
                )
            raise self.refuse(row, text, "is not a number; correct it, or leave it blank if it is missing")
        if mark := found[1] or found[2]:
            if self.decimal not in (None, mark):
                raise self.refuse(
                    row, text, f"has a decimal {_MARK_NAMES[mark]}, against --decimal; correct one of them"
                )
            if mark not in self._clear and not (self.delimiter is None and plain.endswith("e0")):
                (self._doubtful if _GROUPED[mark].fullmatch(plain) else self._clear).setdefault(mark, (row, text))
        number = float(plain.replace(",", "."))
        if abs(number) > 1e100:
            raise self.refuse(row, text, "is too large to be a measurement; correct it")
        return number

    def read_count(self, text: str, row: int) -> float:
        number = self.read(text, row)
        if self._doubtful and not self.decimal:
            raise self._ambiguous(*next(iter(self._doubtful.values())))
        if not 0 <= number <= 1e12 or number % 1:
            raise self.refuse(row, text, "is not a count; with --trials, events and totals are whole numbers from 0")
        return number

    def finish(self) -> None:
        if self.decimal:
            return
        if len(self._clear) == 2:
            (first, example), (row, text) = sorted(self._clear.values())
            raise self.refuse(
                row, text, f'has a different decimal mark from "{example}" in row {first}; use one throughout'
            )
        for mark, place in self._doubtful.items():
            usual = mark == "." and self.delimiter != ";" and "," not in self._clear
            if mark not in self._clear and not usual:
                raise self._ambiguous(*place)

    def _ambiguous(self, row: int, text: str) -> InvalidInput:
        return self.refuse(
            row,
            text,
            "is ambiguous: the mark could be decimal or separate thousands; add --decimal point or --decimal comma",
        )


@dataclass
class Outcomes:
    """One participant's outcome: a number, a word for yes or no, or one of two values of which `event` is one."""

    numbers: Numbers
    event: str | None
    _known: dict[str, float] = field(default_factory=dict)
    _first_word: tuple[int, str] | None = None
    _first_measure: tuple[int, str] | None = None
    _distinct: set[float] = field(default_factory=set)

    @property
    def is_binary(self) -> bool:
        return self._first_measure is None

    @property
    def has_two_values(self) -> bool:
        return len(self._distinct) == 2

    @property
    def event_taken(self) -> str:
        return series(sorted(text for text, value in self._known.items() if value), "or")

    def read(self, text: str, row: int) -> float:
        if (value := self._known.get(text)) is not None:
            return value
        value = self._read_new(text, row) if self.event is None else self._read_against(self.event, text, row)
        if self.is_binary and len(self._known) < 50:
            self._known[text] = value
        if len(self._distinct) < 3:
            self._distinct.add(value)
        return value

    def _read_new(self, text: str, row: int) -> float:
        if text[0].isalpha():
            if (value := _EVENT_WORDS.get(text.casefold())) is None:
                raise self.numbers.refuse(
                    row, text, "is neither a number nor yes or no; correct it, or name the event with --event"
                )
            self._first_word = self._first_word or (row, text)
        elif (value := self.numbers.read(text, row)) not in (0, 1):
            self._first_measure = self._first_measure or (row, text)
        if self._first_word and self._first_measure:
            first, example = min(self._first_word, self._first_measure)
            raise self.numbers.refuse(
                row,
                text,
                f'cannot stand with "{example}" in row {first}: an outcome is measured or yes/no; correct one',
            )
        return value

    def _read_against(self, event: str, text: str, row: int) -> float:
        if text.casefold() == event.strip().casefold():
            return 1.0
        other = next((known for known, value in self._known.items() if not value), text)
        if other.casefold() != text.casefold():
            raise self.numbers.refuse(
                row, text, f'is neither the event, "{event}", nor "{other}"; a binary outcome has two values'
            )
        return 0.0
