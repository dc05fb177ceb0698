import errno
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import crtplan
from support import METHODS, PARALLEL_TOML, ROOT, as_a_process

CLINICS = ROOT / "specs" / "clinics.toml"
on_posix = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal or POSIX signals")


def test_run_prints_plain_text_and_keeps_advice_apart(crtplan_command):
    ran = crtplan_command("run", CLINICS)
    assert all(words in ran.out for words in ("90 (45 per arm)", "90.1%", "3.86"))
    assert "\x1b" not in ran.out + ran.err
    assert (ran.status, "warning:" in ran.out, "warning:" in ran.err) == (0, False, True)


def test_each_spec_has_its_own_line_and_the_worst_sets_the_status(crtplan_command, folder):
    (folder / "none.toml").write_text(PARALLEL_TOML.replace("0.3", "0"))
    assert crtplan_command("run", "none.toml", CLINICS).status == 3
    ran = crtplan_command("run", "--json", "none.toml", "absent.toml", CLINICS)
    first, second, third = map(json.loads, ran.out.splitlines())
    assert (ran.status, first["error"]["kind"], second["error"]["kind"], third["result_version"]) == (
        2,
        "infeasible",
        "invalid",
        1,
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["t.toml", "t.json"])
def test_a_starter_runs_as_it_is_and_is_never_overwritten(crtplan_command, folder, method, name):
    assert crtplan_command("init", method, name).status == crtplan_command("run", name).status == 0
    (folder / name).write_text("mine")
    assert (crtplan_command("init", method, name).status, (folder / name).read_text()) == (2, "mine")


def test_version_help_and_methods(crtplan_command):
    assert crtplan_command("--version").out == f"crtplan {crtplan.__version__}\n"
    for command in ("", "init", "run", "report", "figure", "estimate", "lock", "check", "diff", "methods", "schema"):
        assert "Example:" in crtplan_command(*command.split(), "--help").out
    assert all(method in crtplan_command("methods").out for method in METHODS)
    assert all(words in crtplan_command("methods", "stratified").out for words in ("design.strata.share", "Wang J"))
    assert crtplan_command("nonsense").status == 2


def test_no_output_overwrites_the_spec(crtplan_command, folder):
    (folder / "t.txt").write_text(PARALLEL_TOML)
    (folder / "link.md").symlink_to("t.txt")
    for arguments in (
        ("report", "t.txt", "-o", "./t.txt"),
        ("report", "t.txt", "-o", "link.md"),
        ("diff", CLINICS, "t.txt", "-o", "t.txt"),
    ):
        assert "no output overwrites" in crtplan_command(*arguments).err
    assert (folder / "t.txt").read_text() == PARALLEL_TOML


@pytest.mark.parametrize(
    ("path", "cause"), [("absent/x.md", "folder does not exist"), ("x.rtf", "end the name with .md")]
)
def test_an_unwritable_path(crtplan_command, path, cause):
    ran = crtplan_command("report", CLINICS, "-o", path)
    assert (ran.status, cause in ran.err) == (2, True)


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_old_file_and_nothing_else(crtplan_command, folder, monkeypatch, failure):
    def fail(descriptor):
        raise failure

    (folder / "x.md").write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    if isinstance(failure, OSError):
        assert "no space left" in crtplan_command("report", CLINICS, "-o", "x.md").err
    else:
        with pytest.raises(KeyboardInterrupt):
            crtplan_command("report", CLINICS, "-o", "x.md")
    assert {path.name: path.read_text() for path in folder.iterdir()} == {"x.md": "old"}


@on_posix
def test_a_closed_pipe_is_silent():
    reading, writing = os.pipe()
    os.close(reading)
    done = as_a_process("report", CLINICS, stdout=writing)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_behind_standard_output():
    with Path("/dev/full").open("w") as full:
        done = as_a_process("report", CLINICS, stdout=full)
    assert (done.returncode, done.stderr) == (2, b"error: the output: no space left on device\n")


def read_until(terminal, wanted):
    shown = b""
    while wanted not in shown:
        shown += os.read(terminal, 4096)
    return shown


@on_posix
def test_a_long_run_shows_progress_on_a_terminal_and_stops_cleanly(folder):
    (folder / "t.toml").write_text(PARALLEL_TOML + "[simulation]\nreplicates = 10_000_000\n")
    terminal, theirs = os.openpty()
    command = [sys.executable, "-m", "crtplan", "report", "t.toml", "-o", "x.md"]
    options = {
        "env": os.environ | {"TERM": "xterm"},
        "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    }
    with subprocess.Popen(command, stderr=theirs, **options) as process:
        os.close(theirs)
        read_until(terminal, b"Simulating power")
        process.send_signal(signal.SIGINT)
        assert b"Traceback" not in read_until(terminal, b"Interrupted")
    os.close(terminal)
    assert (process.returncode, [path.name for path in folder.iterdir()]) == (130, ["t.toml"])


@on_posix
def test_a_terminal_that_is_not_utf_8_gets_its_own_encoding():
    terminal, theirs = os.openpty()
    text = PARALLEL_TOML.replace("0.3", "-0.3") + '[trial]\ntitle = "é ρ"\n'
    as_a_process("run", "-", input=text.encode(), stdout=theirs, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    os.close(theirs)
    assert read_until(terminal, b" -0.3").decode("cp1252").startswith("é rho")
    os.close(terminal)
