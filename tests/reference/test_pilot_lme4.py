"""REML on a synthetic pilot, against lme4. pilot-lme4.R made the data and the answers."""

import csv
import json

import pytest

from support import REFERENCE

FITS = list(csv.DictReader((REFERENCE / "pilot-fits.csv").read_text("utf-8").splitlines()))


@pytest.mark.parametrize("flags", dict.fromkeys(row["flags"] for row in FITS))
def test_the_variance_components_are_lme4s(crtplan_command, flags):
    ran = crtplan_command("estimate", REFERENCE / "pilot-data.csv", "--cluster", "school", "--json", *flags.split())
    found = json.loads(ran.out)
    found["icc"] = found["icc"]["reml"]
    theirs = {row["key"]: float(row["value"]) for row in FITS if row["flags"] == flags}
    assert {key: found[key] for key in theirs} == pytest.approx(theirs, abs=1e-4)
