import math

import pytest

import crtplan
import crtplan.testing
from crtplan_log_normal import LogNormal
from crtplan_repeated_visits import RepeatedVisits


@pytest.mark.parametrize("check", crtplan.testing.CHECKS)
@pytest.mark.parametrize("plugin", [LogNormal, RepeatedVisits])
def test_conforms(plugin, check):
    check(plugin)


def test_a_log_normal_outcome_is_a_continuous_one_on_the_log_scale():
    registry = crtplan.Registry.installed().add(LogNormal, displace=True)

    def power(**outcome):
        design = {"clusters_per_arm": 12, "cluster_size": 30}
        spec = {"method": "parallel", "solve": "power", "outcome": outcome | {"icc": 0.03}, "design": design}
        return crtplan.plan(crtplan.load(spec, registry=registry)).power

    logs = power(type="continuous", difference=math.log(0.8), sd=math.sqrt(math.log(1 + 1.2**2)))
    assert power(type="log-normal", mean_ratio=0.8, variation=1.2) == pytest.approx(logs)
