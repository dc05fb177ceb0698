"""Stata, SPSS and SAS files. A value that the file declares missing is read as blank."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from crtplan.pilot.libraries import failing_as, library
from crtplan.pilot.spelling import cell_text
from crtplan.pilot.table import Column, Sheet, refuse_too_many


def package_sheets(path: Path, kind: str, reader_name: str) -> list[Sheet]:
    reader = getattr(library("pyreadstat", kind), reader_name)

    damaged = f"this is {kind}, but it is damaged or of a version that cannot be read; save it as CSV"

    def load(**options: Any) -> Any:
        try:
            return reader(str(path), output_format="dict", **options)
        except Exception:  # Older files hold Windows text, and often do not say so.
            return reader(str(path), output_format="dict", encoding="WINDOWS-1252", **options)

    with failing_as(damaged):
        described = load(metadataonly=True)[1]
    header = [name or "" for name in described.column_names]

    def read(places: list[int]) -> list[Column]:
        refuse_too_many(described.number_rows or 0)
        names = [header[place] for place in places]
        with failing_as(damaged):
            data, about = load(usecols=names)
            rows = np.arange(1, len(data[names[0]]) + 1, dtype=np.int32)
            return [_column(name, rows, data.pop(name), about) for name in names]

    return [Sheet(None, header, read)]


def _column(name: str, rows: Any, values: Iterable[Any], about: Any) -> Column:
    if about.readstat_variable_types.get(name) == "float":  # In single precision, 0.1 is stored as 0.10000000149.
        values = (value if not isinstance(value, float) else _as_entered(value) for value in values)
    labels = {
        cell_text(code).strip(): _mended(label) for code, label in about.variable_value_labels.get(name, {}).items()
    }
    labels.pop("", None)
    return Column.of(name, rows, (cell_text(_plain(value)) for value in values), labels)


def _as_entered(value: float) -> float:
    return value if value.is_integer() else float(str(np.float32(value)))


def _plain(value: Any) -> Any:
    if isinstance(value, str):
        return _mended(value)
    return value.item() if isinstance(value, np.generic) else value


def _mended(text: str) -> str:
    """Stata's older formats are taken to be Windows-1252, but R writes UTF-8 in them."""
    try:
        return text.encode("cp1252").decode()
    except UnicodeError:
        return text
