"""How time and memory grow for exact power, the design search, a long layout and pilot data."""

import tempfile
from pathlib import Path

import numpy as np
from measuring import in_own_process, planning, show_growth


def exact(clusters, size, control, intervention):
    outcome = {"type": "binary", "proportion": {"control": control, "intervention": intervention}, "icc": 0.01}
    design = {"clusters_per_arm": clusters, "cluster_size": size}
    return planning({"method": "corrected-binary", "solve": "power", "outcome": outcome, "design": design})


def search(clusters):
    outcome = {
        "type": "continuous",
        "difference": 1.6 / clusters**0.5,
        "sd": 1,
        "icc": {"control": 0.1, "intervention": 0.01},
    }
    design = {"total_clusters": clusters}
    return planning(
        {
            "method": "unequal-allocation",
            "solve": "design",
            "outcome": outcome,
            "test": {"power": 0.8},
            "design": design,
        }
    )


def wedge(clusters):
    outcome = {
        "type": "continuous",
        "difference": 0.01,
        "sd": 1,
        "icc": 0.05,
        "cluster_autocorrelation": 0.9,
        "decay": True,
    }
    design = {"layout": "stepped-wedge", "sequences": 100, "clusters_per_sequence": clusters, "cluster_size": 20}
    return planning({"method": "multi-period", "solve": "power", "outcome": outcome, "design": design})


def pilot(rows):
    rng = np.random.default_rng(1)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "pilot.csv")
        with path.open("w") as file:
            file.write("site,score\n")
            file.writelines(f"{rng.integers(200)},{rng.normal():.4f}\n" for _ in range(rows))
        setup = "from crtplan.pilot.estimate import Request, estimate"
        return in_own_process(setup, f"estimate({str(path)!r}, Request('site', 'score'))")


show_growth("exact power, 5,000 to 50,000 clusters of 100", *(exact(k, 100, 0.0002, 0.0001) for k in (5000, 50_000)))
show_growth("exact power, 50 to 500 clusters of 1,000", *(exact(k, 1000, 0.5, 0.48) for k in (50, 500)))
show_growth("design search, 200 to 2,000 clusters", search(200), search(2000))
show_growth("100 sequences, 1 to 1,000 clusters each", wedge(1), wedge(1000))
show_growth("pilot CSV, 100,000 to 1,000,000 rows", pilot(100_000), pilot(1_000_000))
