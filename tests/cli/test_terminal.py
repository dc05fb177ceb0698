"""Control characters, colours, and the wildcards that Windows leaves to us."""

import json
import sys
from types import SimpleNamespace

import pytest

import crtplan
from crtplan.cli import app, console
from support import PARALLEL

CONTROLS = "\x1b\x07\x9b\r\x08\u202e\u2066"
ODD = f"a{CONTROLS}[2Jb"


def save(path, **changes):
    path.write_text(json.dumps(PARALLEL | changes))


@pytest.mark.parametrize(
    "arguments",
    [
        ("run", "key.json"),
        ("run", "key.json", "--debug"),
        ("run", "value.json"),
        ("run", "--csv", "words.json"),
        ("report", "words.json"),
        ("run", ODD),
        ("run", f"--{ODD}"),
        ("schema", ODD, ODD),
        ("methods", ODD),
        ("estimate", "pilot.csv", "--cluster", "site", "--outcome", ODD),
        (ODD,),
    ],
)
def test_a_control_character_is_shown_and_not_sent(crtplan_command, folder, arguments):
    save(folder / "key.json", **{ODD: 1})
    save(folder / "value.json", solve="a\u202e[2Jb")
    save(
        folder / "words.json",
        trial={"cluster": "wa\u202erd"},
        scenarios=[{"name": "a\u202e", "set": {"outcome.icc": 0.1}}],
    )
    (folder / "pilot.csv").write_text("site,y\x1b[2J\n1,2\n")
    ran = crtplan_command(*arguments)
    assert not set(CONTROLS) & set(ran.out + ran.err)
    assert r"\u202e" in ran.out + ran.err


def test_json_keeps_its_values(capsys):
    console.say(json.dumps({ODD: f"\\{ODD}\x7f"}, ensure_ascii=False))
    out = capsys.readouterr().out
    assert json.loads(out) == {ODD: f"\\{ODD}\x7f"}
    assert out.isascii()


def test_an_error_in_python_is_safe_to_print_and_keeps_the_key():
    error = crtplan.InvalidInput("is unknown", key="a\x1b\nb")
    assert str(error) == r"a\u001b\nb: is unknown"
    assert error.to_dict()["problems"][0]["path"] == "a\x1b\nb"


def test_the_joiners_and_marks_of_ordinary_words_pass(capsys):
    console.say(words := "می\u200cخواهم\u200f\t👩\u200d⚕️")
    assert capsys.readouterr().out == words + "\n"


def test_our_own_colours_reach_a_terminal_only(capsys, monkeypatch):
    console.remind("quiet")
    assert capsys.readouterr() == ("", "note: quiet\n")
    monkeypatch.setattr(sys, "platform", "linux")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    console.remind("a\x1b")
    console.warn(["b\x1b"])
    assert capsys.readouterr().err == "\x1b[2mnote: a\\u001b\x1b[0m\n\x1b[33m\x1b[1mwarning:\x1b[0m b\\u001b\n"


@pytest.fixture
def on_windows(monkeypatch, folder):
    monkeypatch.setattr(app, "sys", SimpleNamespace(platform="win32"))
    (folder / "old [1]").mkdir()
    for name in ("b.json", "a.json", "[a].json", "old [1]/c.json"):
        save(folder / name)


@pytest.mark.parametrize(
    ("pattern", "names"),
    [
        ("*.json", ["[a].json", "a.json", "b.json"]),
        ("[ab].json", ["a.json", "b.json"]),
        ("[a].json", ["[a].json"]),
        ("old [1]/?.json", ["old [1]/c.json"]),
    ],
)
def test_windows_gets_wildcards(crtplan_command, on_windows, pattern, names):
    rows = crtplan_command("run", "--csv", pattern).out.splitlines()[1:]
    assert [row.partition(",")[0].replace("\\", "/") for row in rows] == names


def test_a_pattern_that_matches_nothing_stays(crtplan_command, on_windows):
    assert "error: x*.json: " in crtplan_command("run", "x*.json").err


def test_the_name_of_an_output_is_never_a_pattern(crtplan_command, on_windows, folder):
    (folder / "x1.txt").write_text("mine")
    assert crtplan_command("report", "a.json", "-o", "x[1].txt").status == 0
    assert ((folder / "x1.txt").read_text(), (folder / "x[1].txt").exists()) == ("mine", True)


def test_elsewhere_wildcards_are_left_to_the_shell(crtplan_command, on_windows):
    app.sys.platform = "linux"
    assert "error: *.json: " in crtplan_command("run", "*.json").err
