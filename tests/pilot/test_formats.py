"""Every format gives the answer of the same data as CSV. reference/pilot-formats.R made the files that R writes."""

import gzip
import io
import struct
import sys
import zipfile

import pandas as pd
import pyreadstat
import pytest

from crtplan.pilot.sheets import list_sheets
from pilot.files import BLOCKS, HEADER, PATIENTS, alarms, answer, text_of, workbook_of
from support import REFERENCE

CSV = (REFERENCE / "pilot-formats.csv").read_bytes()
PLAIN = pd.read_csv(io.BytesIO(CSV))
CODED = PLAIN.assign(arm=PLAIN.site % 2, smokes=PLAIN.smokes.map({"Yes": 1, "No": 2}))
LABELS = {"arm": {0: "témoin", 1: "traité"}, "smokes": {1: "Yes", 2: "No"}}


def saved(folder, write, frame, **options):
    write(frame, str(folder / "saved"), **options)
    return (folder / "saved").read_bytes()


def spss(folder, **options):
    frame = CODED.fillna({"score": 999, "smokes": 8})
    declared = {"score": [999], "smokes": [{"lo": 7, "hi": 9}]}
    return saved(folder, pyreadstat.write_sav, frame, variable_value_labels=LABELS, missing_ranges=declared, **options)


def stata(folder):
    frame = CODED.astype({"score": object}).fillna({"score": "a"})
    options = {"variable_value_labels": LABELS, "missing_user_values": {"score": ["a"]}}
    return saved(folder, pyreadstat.write_dta, frame, **options)


def old_stata(folder):
    frame = CODED.astype({"score": "float32"})
    return saved(folder, pd.DataFrame.to_stata, frame, version=114, value_labels=LABELS, write_index=False)


FILES = {
    "sav": spss,
    "zsav": lambda folder: spss(folder, compress=True),
    "dta": stata,
    "old dta": old_stata,
    "old dta from R": lambda folder: (REFERENCE / "pilot-old.dta").read_bytes(),
    "xpt 5": lambda folder: saved(folder, pyreadstat.write_xport, PLAIN, file_format_version=5),
    "xpt 8": lambda folder: saved(folder, pyreadstat.write_xport, PLAIN),
    "sas7bdat": lambda folder: gzip.decompress((REFERENCE / "pilot-sas7bdat.gz").read_bytes()),
    "rds": lambda folder: (REFERENCE / "pilot-labelled.rds").read_bytes(),
    "uncompressed rds": lambda folder: gzip.decompress((REFERENCE / "pilot-labelled.rds").read_bytes()),
    "xlsx": lambda folder: workbook_of([list(PLAIN), *PLAIN.astype(object).fillna("").to_numpy().tolist()]),
}


@pytest.mark.parametrize("outcome", ["score", "smokes"])
@pytest.mark.parametrize("name", FILES)
def test_labels_and_declared_missing_values_are_honoured(run, folder, name, outcome):
    found = run(FILES[name](folder), "--arm", "arm", outcome=outcome)
    assert found == run(CSV, "--arm", "arm", outcome=outcome)
    assert found["control_arm"] == "témoin"
    assert list(list_sheets("p.csv").values()) == [["site", "arm", "score", "smokes"]]


@pytest.mark.parametrize("name", ["sav", "dta", "rds"])
def test_a_flag_takes_a_label_or_its_code(run, folder, name):
    content = FILES[name](folder)
    by_label = run(content, "--arm", "arm", "--control", "Traité", "--event", "no", outcome="smokes")
    assert by_label == run(content, "--arm", "arm", "--control", "1", "--event", "2", outcome="smokes")
    assert (by_label["control_arm"], by_label["outcome"]["event"]) == ("traité", "No")
    assert run(content, "--where", "arm=traité")["icc"] == run(content, "--where", "arm=1")["icc"]


def test_a_code_labelled_as_missing_is_left_out(run, folder):
    labels = {"score": {-8: "Don't know"}}
    found = run(saved(folder, pyreadstat.write_dta, CODED.fillna({"score": -8}), variable_value_labels=labels))
    assert answer(found) == answer(run(CSV))
    assert "rows 3, 12 and 20" in alarms(found)["labelled_missing"]


def test_an_rda_file_with_several_data_frames(run):
    content = (REFERENCE / "pilot-frames.rda").read_bytes()
    assert "factors and logicals each have these columns" in run(content)["error"]["message"]
    assert list(list_sheets("p.csv")) == ["factors", "logicals"]
    expected = run(CSV, "--arm", "arm", outcome="smokes")
    assert run(content, "--arm", "arm", "--sheet", "factors", outcome="smokes") == expected
    assert run(content, "--arm", "arm", "--sheet", "logicals", outcome="smokes")["icc"] == expected["icc"]


def test_a_package_file_on_standard_input(crtplan_command, folder):
    options = ("estimate", "-", "--cluster", "site", "--outcome", "score")
    assert crtplan_command(*options, stdin=spss(folder)) == (0, crtplan_command(*options, stdin=CSV).out, "")


@pytest.mark.parametrize("name", ["sav", "dta", "sas7bdat", "rds", "uncompressed rds"])
def test_a_file_cut_short_is_named_as_damaged(run, folder, name):
    assert "damaged" in run(FILES[name](folder)[:300])["error"]["message"]


def test_a_missing_library_is_named(run, folder, monkeypatch):
    content = spss(folder)
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    assert 'an SPSS file, which needs pyreadstat: run pip install "crtplan[data]"' in run(content)["error"]["message"]


def zipped(**parts):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (gzip.compress(CSV), "compressed by gzip"),
        (zipped(**{"pilot.csv": CSV}), "a zip archive"),
        (zipped(**{"word/document.xml": ""}), "a Word document"),
        (b"PAR1\x15\x04", "a Parquet file"),
        (b"SQLite format 3\0", "an SQLite database"),
        (b"%PDF-1.4", "a PDF"),
        (b"<!DOCTYPE html><table>", "a web page"),
        (b'[{"site": 1, "score": 2}]', "a JSON file"),
    ],
    ids=range(8),
)
def test_another_format_is_named_for_what_it_is(run, content, words):
    assert words in run(content)["error"]["message"]


def with_row_names(delimiter, quote='"'):
    rows = [[f"{quote}{number}{quote}", *row] for number, row in enumerate(PATIENTS, 1)]
    return text_of([[f"{quote}{name}{quote}" for name in HEADER], *rows], delimiter)


@pytest.mark.parametrize(
    "content",
    [
        *(with_row_names(delimiter, quote) for delimiter in " ,\t" for quote in ('"', "")),
        text_of([HEADER, *PATIENTS], " "),
        text_of([HEADER, *PATIENTS], "|"),
        "Score by site\n" + "".join(f"{a:>6} \t{b:<9}{c:>8}  \n" for a, b, c in [HEADER, *PATIENTS]),
        text_of([HEADER, *([*row, ""] for row in PATIENTS)]),
        workbook_of([[], *(["", "", *row] for row in [HEADER, *PATIENTS])]),
    ],
    ids=range(11),
)
def test_other_layouts(run, content):
    assert run(content) == run(text_of([HEADER, *PATIENTS]))
    assert list(list_sheets("p.csv").values()) == [HEADER]


def test_merged_cells_are_filled_and_a_blank_below_them_is_not(run):
    def merge(sheet):
        top = 2
        for block in BLOCKS:
            sheet.merge_cells(start_row=top, end_row=top + len(block) - 1, start_column=2, end_column=2)
            top += len(block)

    found = run(workbook_of([["", *row] for row in [HEADER, *PATIENTS, ["", "p999", 70]]], merge))
    assert answer(found) == answer(run(text_of([HEADER, *PATIENTS])))
    assert (found["rows_left_out"], list(alarms(found))) == (1, ["filled_down"])


def far_cell(cell):
    return workbook_of([HEADER, *PATIENTS], lambda sheet: sheet.__setitem__(cell, "x"))


FAR_ODS = """<d xmlns:t="urn:oasis:names:tc:opendocument:xmlns:table:1.0"><t:table t:name="S">
<t:table-row t:number-rows-repeated="99999"/><t:table-row><t:table-cell t:number-columns-repeated="701"/>
<t:table-cell value-type="float"/></t:table-row></t:table></d>"""
FAR_XLS = b"\xd0\xcf\x11\xe0\x09\x08\x10\0\0\x06\x10\0" + struct.pack("<12xHHIIHHH", 0x200, 14, 0, 65536, 0, 256, 0)


@pytest.mark.parametrize(
    ("content", "cell"),
    [(far_cell("XFD1048576"), "XFD1048576"), (zipped(**{"content.xml": FAR_ODS}), "ZZ100000"), (FAR_XLS, "IV65536")],
    ids=["xlsx", "ods", "xls"],
)
def test_a_far_cell_is_refused_before_the_sheet_is_loaded(run, content, cell):
    assert f"reaches as far as cell {cell}" in run(content)["error"]["message"]


def test_a_stray_cell_nearby_or_on_another_sheet_or_only_formatted_does_no_harm(run):
    def elsewhere(sheet):
        sheet.parent.create_sheet("Notes")["XFD1048576"] = "x"
        sheet["XFD9000"].number_format = "0.0"

    expected = answer(run(text_of([HEADER, *PATIENTS])))
    assert answer(run(far_cell("AZ900"))) == expected
    assert answer(run(workbook_of([HEADER, *PATIENTS], elsewhere), "--sheet", "Sheet")) == expected
