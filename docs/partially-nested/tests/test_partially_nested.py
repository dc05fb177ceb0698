import numpy as np
import pytest
from scipy import stats

import crtplan
import crtplan.testing
from crtplan_partially_nested import PartiallyNested


@pytest.mark.parametrize("check", crtplan.testing.CHECKS)
def test_conforms(check):
    check(PartiallyNested)


def test_power_agrees_with_a_plain_simulation():
    spec = {
        "method": "partially-nested",
        "solve": "power",
        "outcome": {"type": "continuous", "difference": 0.5, "sd": 1, "icc": 0.1},
        "design": {"total_clusters": 10, "cluster_size": 8},
    }
    result = crtplan.plan(crtplan.load(spec, registry=crtplan.Registry().add(PartiallyNested)))

    rng, trials = np.random.default_rng(1), 40_000
    controls = rng.normal(0, 1, (trials, 80))
    treated = rng.normal(0.5, 0.1**0.5, (trials, 10, 1)) + rng.normal(0, 0.9**0.5, (trials, 10, 8))
    rejected = stats.ttest_ind(treated.mean(axis=2), controls, axis=1, equal_var=False).pvalue < 0.05
    assert result.power == pytest.approx(rejected.mean(), abs=0.01)  # Four standard errors.
