"""A small synthetic pilot, and ways to save it."""

import io

import numpy as np
import openpyxl

_RNG = np.random.default_rng(4)
SITE = np.repeat(np.arange(12), _RNG.integers(3, 25, 12))
SCORE = (50 + _RNG.normal(0, 4, 12)[SITE] + _RNG.normal(0, 10, len(SITE))).round(2)
ROWS = [["site", "score"], *([f"é{site}", str(score)] for site, score in zip(SITE, SCORE, strict=True))]
HEADER = ["site", "patient", "score"]
PATIENTS = [[int(site) + 1, f"p{row}", float(SCORE[row])] for row, site in enumerate(SITE)]
BLOCKS = [[row for row in PATIENTS if row[0] == site] for site in range(1, 13)]


def text_of(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def workbook_of(rows, edit=lambda sheet: None):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append([None if cell == "" else cell for cell in row])
    edit(book.active)
    book.save(saved)
    return saved.getvalue()


def answer(found):
    """All that a file's form must not change."""
    assert "error" not in found, found["error"]["message"]
    return {key: value for key, value in found.items() if key not in ("warnings", "rows_left_out", "rows_not_selected")}


def alarms(found):
    """The warnings about the file, by code."""
    of_size = ("small_pilot", "negative_icc")
    return {each["code"]: each["message"] for each in found["warnings"] if each["code"] not in of_size}
