"""The bundled methods pass the kit, and each check fails on a method with its fault."""

import pytest

from crtplan import testing
from crtplan.plugin import Method, Solution, TwoArmSpec
from support import METHODS, PARALLEL_TOML, REGISTRY


@pytest.mark.parametrize("check", testing.CHECKS)
@pytest.mark.parametrize("method", METHODS)
def test_a_bundled_method_conforms(method, check):
    check(REGISTRY[method].method)


class Sound(Method[TwoArmSpec]):
    name, wording, starter, references = "parallel", "Words.", PARALLEL_TOML, ("A reference.",)

    def arm_variance(self, arm):
        return arm.variance * (1 + (arm.size - 1) * arm.icc) / arm.participants


class Undescribed(TwoArmSpec):
    extra: float = 1


def fixed_design(self, trial):
    return Solution(trial.with_clusters((10, 10)))


FAULTS = {
    testing.check_starter_runs: {"starter": PARALLEL_TOML.replace("icc", "icx")},
    testing.check_power_rises_with_clusters: {
        "solve": fixed_design,
        "arm_variance": lambda self, arm: arm.clusters / 1000,
    },
    testing.check_power_rises_with_effect: {"tested_effect": lambda self, trial: 0.1 / trial.effect},
    testing.check_solved_design_reaches_target: {"solve": fixed_design},
    testing.check_result_is_valid_json: {"details": lambda self, trial: {"x": float("inf")}},
    testing.check_text_meets_reporting_list: {"wording": "{% block losses %}{% endblock %}"},
    testing.check_every_key_is_described: {"spec_model": Undescribed},
    testing.check_has_a_reference: {"references": ()},
}


@pytest.mark.parametrize("check", testing.CHECKS)
def test_a_check_fails_on_its_fault(check):
    check(Sound)
    with pytest.raises(AssertionError):
        check(type("Faulty", (Sound,), FAULTS[check]))
