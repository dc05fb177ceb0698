"""Specs and helpers that many tests share."""

import copy
import json
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

import crtplan
from crtplan.simulation.summaries import Clusters
from crtplan.statistics.arms import Arms

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests" / "reference"
EXAMPLES = sorted((ROOT / "specs").glob("*.toml"))
REGISTRY = crtplan.Registry.installed()
METHODS = tuple(REGISTRY.names())

PARALLEL_TOML = """\
method = "parallel"
solve = "clusters"

[outcome]
type = "continuous"
difference = 0.3
sd = 1
icc = 0.05

[test]
power = 0.8

[design]
cluster_size = 25
"""
PARALLEL = tomllib.loads(PARALLEL_TOML)
BINARY = {"type": "binary", "proportion": {"control": 0.3, "intervention": 0.2}, "icc": 0.05}
COUNT = {"type": "count", "rate": {"control": 0.2, "intervention": 0.1}, "icc": 0.05}


def cases():
    return [
        json.loads(line) for path in sorted(REFERENCE.glob("*.jsonl")) for line in path.read_text("utf-8").splitlines()
    ]


def example(name):
    return tomllib.loads((ROOT / "specs" / f"{name}.toml").read_text("utf-8"))


def starter(method):
    return tomllib.loads(REGISTRY[method].starter())


def changed(spec, **changes):
    """A copy of a spec with `table__key=value` set, or removed if the value is None."""
    spec = copy.deepcopy(spec)
    for key, value in changes.items():
        *tables, name = key.split("__")
        holder = spec
        for table in tables:
            holder = holder[int(table)] if table.isdigit() else holder.setdefault(table, {})
        if value is None:
            holder.pop(name, None)
        else:
            holder[name] = copy.deepcopy(value)
    return spec


def solved(spec, **changes):
    return crtplan.plan(crtplan.load(changed(spec, **changes), registry=REGISTRY))


def refusal(spec, kind=crtplan.InvalidInput, **changes):
    with pytest.raises(kind) as caught:
        solved(spec, **changes)
    return str(caught.value)


def power_of(spec=PARALLEL, clusters=15, **changes):
    return solved(changed(spec, solve="power", design__clusters_per_arm=clusters), **changes)


def as_a_process(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.run([sys.executable, "-m", "crtplan", *map(str, arguments)], check=False, **options)


def summarised(cluster, arm, y):
    """Individuals as the cluster summaries that the fitters take."""
    arms = []
    for which in (0, 1):
        groups = [y[cluster == each] for each in np.unique(cluster[arm == which])]
        size, mean = np.array([[len(each) for each in groups]], float), np.array([[each.mean() for each in groups]])
        arms.append(
            Clusters(
                np.ones_like(size), size, mean, np.array([sum(((each - each.mean()) ** 2).sum() for each in groups)])
            )
        )
    return Arms(*arms)
