"""The data frames in R's .rds and .rda files, with their factors and haven's labels and missing values."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np

from crtplan.errors import InvalidInput
from crtplan.pilot.libraries import failing_as, library
from crtplan.pilot.spelling import cell_text
from crtplan.pilot.table import Column, Sheet, refuse_too_many

_DAMAGED = "this is an R data file, but it is damaged or holds objects that cannot be read; save the data frame as CSV"


@dataclass(frozen=True)
class _Object:
    """An R object with a class, left as it is stored."""

    values: Any
    attributes: Mapping[str, Any]

    def is_a(self, name: str) -> bool:
        return name in list(self.attributes.get("class", ()))


def r_sheets(content: bytes) -> list[Sheet]:
    rdata = library("rdata", "an R data file")
    classes = ("data.frame", "factor", "haven_labelled", "labelled", "Date", "integer64")
    with failing_as(_DAMAGED):
        parsed = rdata.parser.parse_data(content, extension=".rda" if content.startswith(b"RD") else ".rds")
        encoding = None if parsed.extra.encoding in ("CP1252", "ISO-8859-1", "latin1") else "utf-8"
        saved = rdata.conversion.convert(parsed, dict.fromkeys(classes, _Object), default_encoding=encoding)
        objects = saved if isinstance(saved, dict) else {None: saved}
        sheets = [
            _sheet(name and str(name), each)
            for name, each in objects.items()
            if isinstance(each, _Object) and each.is_a("data.frame")
        ]
    if not sheets:
        raise InvalidInput("this is an R data file, but it holds no data frame; save one with saveRDS")
    return sheets


def _sheet(name: str | None, frame: _Object) -> Sheet:
    header = [str(each) for each in frame.attributes["names"]]

    def read(places: list[int]) -> list[Column]:
        with failing_as(_DAMAGED):
            vectors = [frame.values[header[place]] for place in places]
            count = _row_count(frame)
            refuse_too_many(count)
            rows = np.arange(1, count + 1, dtype=np.int32)
            return [_column(header[place], rows, vector) for place, vector in zip(places, vectors, strict=True)]

    return Sheet(name, header, read)


def _row_count(frame: _Object) -> int:
    """Rows with no names of their own are stored as NA and their number."""
    names = frame.attributes["row.names"]
    return abs(int(names[1])) if len(names) == 2 and np.ma.is_masked(names) else len(names)


def _column(name: str, rows: Any, vector: Any) -> Column:
    if not isinstance(vector, _Object):
        vector = _Object(vector, {})
    is_plain = not isinstance(vector.values, list | dict) and np.shape(vector.values) == rows.shape
    if not is_plain:  # A list or a matrix in a column has no one value for a row.
        return Column.of(name, rows, ("" for _ in rows))
    return Column.of(name, rows, map(cell_text, _values(vector)), _labels(vector.attributes.get("labels")))


def _listed(values: Any) -> list[Any]:
    """A vector with names arrives as an xarray, and NA as a mask."""
    return list(np.ma.asarray(getattr(values, "data", values) if hasattr(values, "coords") else values).tolist())


def _values(vector: _Object) -> Iterable[Any]:
    if vector.is_a("integer64"):
        return (None if value == -(2**63) else value for value in np.asarray(vector.values).view(np.int64).tolist())
    values = _listed(vector.values)
    if vector.is_a("factor"):
        levels = _listed(vector.attributes["levels"])
        return (levels[int(code) - 1] if cell_text(code) else None for code in values)
    if vector.is_a("Date"):
        return (date(1970, 1, 1) + timedelta(days) if cell_text(days) else None for days in values)
    declared = set(_listed(vector.attributes.get("na_values", [])))
    if "na_range" in vector.attributes:
        low, high = _listed(vector.attributes["na_range"])
        declared |= {value for value in values if value is not None and low <= value <= high}
    return (None if value in declared else value for value in values)


def _labels(labels: Any) -> dict[str, str]:
    if not hasattr(labels, "coords"):
        return {}
    pairs = zip(map(cell_text, _listed(labels)), labels.coords[labels.dims[0]].values, strict=True)
    return {code: str(label) for code, label in pairs if code}
