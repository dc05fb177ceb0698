import ast
import re

import pytest

import crtplan
import crtplan.plugin
from support import METHODS, ROOT

STAGES = ("statistics", "simulation", "spec", "methods", "planning", "reporting", "versioning", "pilot", "cli")


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{each.name}" for each in node.names)
        elif isinstance(node, ast.Import):
            yield from (each.name for each in node.names)


@pytest.mark.parametrize("stage", STAGES)
def test_a_stage_imports_no_later_one(stage):
    later = tuple(f"crtplan.{each}." for each in STAGES[STAGES.index(stage) + 1 :])
    names = [name for path in (ROOT / "src/crtplan" / stage).glob("*.py") for name in imports(path)]
    assert names
    assert [name for name in names if name.startswith((*later, "crtplan_"))] == []


@pytest.mark.parametrize("method", METHODS)
def test_a_plugin_uses_only_the_public_api(method):
    package = "crtplan_" + method.replace("-", "_")
    ours = {
        name
        for path in (ROOT / "plugins" / package).glob("*.py")
        for name in imports(path)
        if name.startswith(("crtplan", "matplotlib"))
    }
    assert {name for name in ours if not name.startswith(package + ".")} <= {
        f"crtplan.plugin.{name}" for name in crtplan.plugin.__all__
    }


def test_the_core_compares_with_no_methods_name():
    """Help may give a method as an example, and `gee` and `parallel` also name an analysis and a kind of design."""
    pattern = re.compile(
        "|".join(f"[\"']{name}[\"']" for name in METHODS if name not in ("gee", "parallel"))
        + r"|(method|name) (==|in) ?\(?[\"'](gee|parallel)[\"']"
    )
    assert [
        path.name
        for path in [*ROOT.glob("src/**/*.py"), *ROOT.glob("templates/*.j2")]
        if pattern.search(path.read_text("utf-8"))
    ] == []


def test_every_public_name_exists():
    assert all(hasattr(module, name) for module in (crtplan, crtplan.plugin) for name in module.__all__)
