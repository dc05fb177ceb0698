"""Both mixed models against R's lme4, whose figures `lme4.R` stored."""

import csv

import numpy as np
import pytest

from crtplan.simulation.linear_mixed import fit_linear_mixed
from crtplan.simulation.logistic_mixed import fit_logistic_mixed
from support import REFERENCE, summarised

DATA, FITS = (
    list(csv.DictReader((REFERENCE / f"lme4-{name}.csv").read_text().splitlines())) for name in ("data", "fits")
)


@pytest.mark.parametrize("theirs", FITS, ids=lambda row: f"{row['model']}-{row['name']}")
def test_estimate_and_standard_error_match(theirs):
    rows = [row for row in DATA if row["name"] == theirs["name"]]
    arms = summarised(*(np.array([float(row[column]) for row in rows]) for column in ("cluster", "arm", "y")))
    ours = (fit_linear_mixed if theirs["model"] == "linear" else fit_logistic_mixed)(arms)
    # lme4 stops its optimiser, and differences its Hessian, at about this accuracy.
    assert ours.estimate[0] == pytest.approx(float(theirs["estimate"]), rel=1e-5)
    assert ours.error[0] == pytest.approx(float(theirs["error"]), rel=1e-4)


def test_the_stored_fits_include_a_variance_of_zero_for_each_model():
    assert {row["model"] for row in FITS if float(row["variance"]) < 1e-10} == {"linear", "logistic"}
