"""A spec as people really save or type it gives the same result as a clean one."""

import json
import os
import pickle

import pytest

import crtplan
from support import PARALLEL, PARALLEL_TOML, as_a_process, changed, solved, starter

ACCENTED = PARALLEL_TOML + '\n[trial]\ntitle = "Études – “ça”"\n'
CLEAN = solved(PARALLEL, trial__title="Études – “ça”").to_dict()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("name", ["é trial.TOML", "trial.Json"])
def test_encodings_line_ends_and_names(folder, encoding, line_end, name):
    text = ACCENTED if "TOML" in name else json.dumps(CLEAN["inputs"] | {"$schema": "x"}, indent=1, ensure_ascii=False)
    (folder / name).write_bytes(text.replace("\n", line_end).encode(encoding))
    assert crtplan.plan(crtplan.load(name)).to_dict() == CLEAN


@pytest.mark.parametrize(
    "changes",
    [
        {"method": " Multi_Period "},
        {"solve": "CLUSTERS"},
        {"design__layout": "stepped_wedge"},
        {"design__layout": "Stepped Wedge"},
        {"design__sequences": 4.0},
        {"design__sequences": "4"},
        {"outcome__icc": " 0.05"},
        {"simulation": {"replicates": 1e2, "randomization": "Simple"}},
        {"spec_version": 1, "test__alpha": 0.05},
    ],
)
def test_spellings(changes):
    clean = changed(starter("multi-period"), simulation={"replicates": 100, "randomisation": "simple"})
    assert solved(clean, **changes).to_json() == solved(clean).to_json()


def test_dotted_keys_need_no_quotes(folder):
    (folder / "t.toml").write_text(
        PARALLEL_TOML + '[sources]\noutcome.icc = "a pilot"\n[sensitivity]\noutcome.sd = [1, 2]\n'
    )
    spec = crtplan.load("t.toml")
    assert (spec.sources, spec.sensitivity) == ({"outcome.icc": "a pilot"}, {"outcome.sd": (1, 2)})


@pytest.mark.parametrize("text", [ACCENTED, json.dumps(CLEAN["inputs"])])
def test_standard_input(crtplan_command, text):
    assert (
        json.loads(crtplan_command("run", "--json", "--no-cross-check", "-", stdin=text.encode("utf-16")).out) == CLEAN
    )


def test_output_survives_an_environment_that_is_not_utf_8():
    done = as_a_process("report", "-", input=ACCENTED.encode(), env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert "Études – “ça”" in done.stdout.decode()


def test_a_spec_is_frozen_and_leaves_the_callers_data_alone():
    data = changed(PARALLEL)
    spec = crtplan.load(data)
    assert data == PARALLEL
    with pytest.raises(ValueError, match="frozen"):
        spec.outcome.difference = 1


def test_a_spec_and_its_result_can_be_sent_to_another_process():
    result = solved(PARALLEL)
    assert crtplan.plan(pickle.loads(pickle.dumps(result.spec))) == pickle.loads(pickle.dumps(result)) == result
