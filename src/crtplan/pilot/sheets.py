"""The chosen columns of a CSV, TSV or Excel file, a row at a time."""

import csv
import io
import itertools
import re
import tempfile
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, BinaryIO

from crtplan.display import series
from crtplan.errors import InvalidInput
from crtplan.files import MEGABYTE, decode, label_of, open_bytes
from crtplan.spec.kinds import did_you_mean

LARGEST_TEXT_MEGABYTES = 1000
LARGEST_WORKBOOK_MEGABYTES = 100

_HEADER_WITHIN = 200
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

Rows = Iterator[tuple[int, list[str]]]


@dataclass(frozen=True)
class Sheet:
    """`rows` gives each row's number and its cells in the chosen columns. `delimiter` is None in a workbook."""

    columns: list[str]
    rows: Rows
    delimiter: str | None


@contextmanager
def open_sheet(path: str, wanted: Sequence[str], sheet_name: str | None) -> Iterator[Sheet]:
    with ExitStack() as stack:
        stream = stack.enter_context(open_bytes(path))
        if not stream.seekable():
            stream = _spooled(stream, stack.enter_context(tempfile.TemporaryFile()))
        size = stream.seek(0, io.SEEK_END)
        stream.seek(0)
        is_workbook = stream.read(4) in _WORKBOOK_SIGNATURES
        stream.seek(0)
        if size > (limit := LARGEST_WORKBOOK_MEGABYTES if is_workbook else LARGEST_TEXT_MEGABYTES) * MEGABYTE:
            raise InvalidInput(f"the file is over {limit:,} MB, the limit; keep only the columns needed, as CSV")
        if is_workbook:
            yield _workbook(stream, wanted, sheet_name)
        elif sheet_name:
            raise InvalidInput("--sheet is for an Excel workbook, and this is a text file; leave it out")
        else:
            yield _text(decode(stream, label_of(path), "a CSV or TSV file"), wanted)


def _spooled(stream: BinaryIO, copy: Any) -> BinaryIO:
    while copy.tell() <= LARGEST_TEXT_MEGABYTES * MEGABYTE and (chunk := stream.read(1 << 16)):
        copy.write(chunk)
    return copy  # type: ignore[no-any-return]


def _text(text: io.TextIOWrapper, wanted: Sequence[str]) -> Sheet:
    head = list(itertools.islice(text, _HEADER_WITHIN))
    tops = {}
    for delimiter in ",;\t":
        try:
            tops[delimiter] = list(csv.reader(head, delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            continue
    for delimiter, top in tops.items():
        if (at := _header_index(top, wanted)) is not None:
            return _from_header(_csv_rows(itertools.chain(head, text), delimiter), at, wanted, delimiter)
    raise _unknown_columns(tops.values(), wanted)


def _csv_rows(lines: Iterable[str], delimiter: str) -> Rows:
    reader, start = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True), 1
    try:
        for cells in reader:
            yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise InvalidInput(
            f"row {start} has a quotation mark that is not closed, or is out of place; mend it", line=start
        ) from error


def _workbook(stream: BinaryIO, wanted: Sequence[str], sheet_name: str | None) -> Sheet:
    try:
        from python_calamine import CalamineWorkbook
    except ImportError as error:
        raise InvalidInput(
            'a workbook needs python-calamine: run pip install "crtplan[excel]", or save the sheet as CSV'
        ) from error
    try:
        book = CalamineWorkbook.from_filelike(stream)
        names = [name for name in book.sheet_names if sheet_name is None or _folded(name) == _folded(sheet_name)]
        sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except (KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # The reader is written in Rust, and a damaged file can make it panic.
        raise InvalidInput(
            "this is not an Excel workbook that can be read; save the data as .xlsx or CSV, with no password"
        ) from error
    if not sheets:
        raise InvalidInput(f"there is no sheet called {sheet_name}; the sheets are {series(book.sheet_names)}")
    tops = {name: [list(map(_as_text, row)) for row in rows[:_HEADER_WITHIN]] for name, rows in sheets.items()}
    found = {name: at for name, top in tops.items() if (at := _header_index(top, wanted)) is not None}
    if len(found) > 1:
        raise InvalidInput(f"the sheets {series(list(found))} each have these columns; choose one with --sheet")
    for name, at in found.items():
        return _from_header(enumerate((list(map(_as_text, row)) for row in sheets[name]), 1), at, wanted, None)
    raise _unknown_columns(tops.values(), wanted)


def _as_text(cell: Any) -> str:
    """A number is written with an exponent unless it is whole, so that it is never taken for an ambiguous one."""
    if isinstance(cell, float):
        return f"{cell:.0f}" if cell.is_integer() else f"{cell!r}e0" if "e" not in repr(cell) else repr(cell)
    return str(cell)


def _folded(name: str) -> str:
    return re.sub(r"[\s_.\-\ufeff]+", "", unicodedata.normalize("NFKC", name).casefold())


def _header_index(top: Sequence[Sequence[str]], wanted: Sequence[str]) -> int | None:
    names = set(map(_folded, wanted))
    return next((at for at, cells in enumerate(top) if len(cells) > 1 and names <= set(map(_folded, cells))), None)


def _from_header(rows: Rows, at: int, wanted: Sequence[str], delimiter: str | None) -> Sheet:
    line, header = next(itertools.islice(rows, at, None))
    header, indices = [cell.strip() for cell in header], []
    for name in wanted:
        matches = [index for index, cell in enumerate(header) if _folded(cell) == _folded(name)]
        matches = [index for index in matches if header[index] == name.strip()] or matches
        if len(matches) > 1:
            raise InvalidInput(f"{len(matches)} columns are called {name}; rename all but one", line=line)
        indices += matches
    if len(set(indices)) < len(indices):
        raise InvalidInput("two options name the same column; give each its own")
    return Sheet([header[index] for index in indices], _picked(rows, indices, len(header)), delimiter)


def _picked(rows: Rows, indices: list[int], width: int) -> Rows:
    for number, cells in rows:
        if len(cells) != width:
            if any(cell.strip() for cell in cells[width:]):
                cause = "a decimal comma, or a comma in a name, needs quotes around its value"
                raise InvalidInput(
                    f"row {number} has {len(cells)} values under {width} column names; {cause}", line=number
                )
            cells = cells + [""] * width
        chosen = [cells[index].strip() for index in indices]
        if chosen[0] or any(cell.strip() for cell in cells):
            yield number, chosen


def _unknown_columns(tops: Iterable[Sequence[Sequence[str]]], wanted: Sequence[str]) -> InvalidInput:
    """The header is taken to be the row with most of the wanted names, or else the first of the usual width."""
    names, candidates = set(map(_folded, wanted)), []
    for top in tops:
        filled = [[cell.strip() for cell in cells if cell.strip()] for cells in top]
        widths = Counter(len(cells) for cells in filled if cells)
        usual = max(widths, key=lambda width: (widths[width], width), default=0)
        first = next((cells for cells in filled if cells and len(cells) >= usual), None)
        candidates += [
            (len(names & set(map(_folded, cells))), cells is first, len(cells), cells) for cells in filled if cells
        ]
    if not candidates:
        return InvalidInput("the file is empty; it needs a row of column names and a row for each participant")
    header = [cell[:40] for cell in max(candidates)[-1]]
    absent = [name for name in wanted if _folded(name) not in map(_folded, header)] or list(wanted)
    listed = series(header[:60]) + ", among others" * (len(header) > 60)
    return InvalidInput(
        f"there is no column called {series(absent, 'or')}; the columns are {listed}{did_you_mean(absent[0], header)}"
    )
