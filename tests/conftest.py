import io
import sys
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from crtplan.cli.app import run_app

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


class Ran(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def crtplan_command(folder, capsys, monkeypatch):
    """The command line, run in this process and in an empty folder."""

    def run(*arguments, stdin=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        status = run_app([str(each) for each in arguments])
        return Ran(status, *capsys.readouterr())

    return run
