"""`crtplan run` against the bare import of its libraries. The aim is at most 1.5."""

import subprocess
import sys
from pathlib import Path

from measuring import fastest

SPEC = Path(__file__).parents[2] / "specs" / "clinics.toml"
RUN = [Path(sys.executable).with_name("crtplan"), "run", SPEC]
IMPORT = [sys.executable, "-c", "import numpy, scipy.special, scipy.optimize, pydantic, jinja2, pluggy, click"]

ours, floor = fastest(
    *(lambda each=each: subprocess.run(each, capture_output=True, check=True) for each in (RUN, IMPORT)), rounds=15
)
print(f"crtplan run {ours:.3f} s, imports alone {floor:.3f} s: ratio {ours / floor:.2f}")
