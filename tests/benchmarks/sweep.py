"""Where formula and simulation part, over seeded ordinary specs of every method, and whether the user is warned.

`python sweep.py FILE` also writes each spec and its figures to FILE, a JSON line each.
"""

import json
import random
import sys
from pathlib import Path

from ordinary import KINDS

import crtplan

EACH, SEED, APART = 60, 1, 0.02


def checked(kind, index):
    spec = kind(random.Random(f"{SEED} {kind.__name__} {index}"))
    result = crtplan.plan(crtplan.load(spec), cross_check=True)
    run = result.to_dict()["cross_check"]
    return {
        "kind": kind.__name__.replace("_", " "),
        "spec": spec,
        "clusters": result.clusters.total,
        "gap": run and run["power"] - result.power,
        "run": run,
        "codes": [each.code for each in result.warnings],
    }


def line(name, rows):
    run = [row for row in rows if row["run"]]
    over = [row for row in run if row["gap"] < -APART]
    counts = (
        len(rows),
        len(run),
        len(over),
        sum("power_overstated" in row["codes"] for row in over),
        f"{100 * max(0, *(-row['gap'] for row in run)):.1f}",
        sum(row["gap"] > APART for row in run),
        sum("power_understated" in row["codes"] for row in run),
        sum("inflated_type_1_error" in row["codes"] for row in run),
    )
    return f"| {name} | {' | '.join(map(str, counts))} |"


def groups(rows):
    for name in dict.fromkeys(row["kind"] for row in rows):
        yield name, [row for row in rows if row["kind"] == name]
    yield "all", rows
    for low, high in ((0, 19), (20, 39), (40, 10**7)):
        yield f"{low} to {high} clusters", [row for row in rows if low <= row["clusters"] <= high]


rows = [checked(kind, index) for kind in KINDS for index in range(EACH)]
if len(sys.argv) > 1:
    Path(sys.argv[1]).write_text("".join(json.dumps(row) + "\n" for row in rows))
print("| Specs | Drawn | Simulated | Overstated | Warned | Worst | Understated | Warned | Level inflated |")
print("\n".join(line(*group) for group in groups(rows)))
