"""Conformance checks for a method or an outcome type. Each is named for what it shows, and raises `AssertionError`.

@pytest.mark.parametrize("check", crtplan.testing.CHECKS)
def test_conforms(check):
    check(MyMethod)
"""

from collections.abc import Callable

from crtplan.conformance.keys import (
    check_defaults_reach_the_calculation,
    check_every_key_is_described,
    check_own_keys_change_the_result,
    check_result_is_valid_json,
)
from crtplan.conformance.power import (
    check_every_solve_inverts_power,
    check_power_rises_with_clusters,
    check_power_rises_with_effect,
    check_simulation_agrees_with_formula,
    check_solved_design_reaches_target,
    check_starter_runs,
)
from crtplan.conformance.starter import Checked
from crtplan.conformance.text import (
    check_counts_add_up,
    check_has_a_reference,
    check_text_describes_its_outcome,
    check_text_meets_reporting_list,
    unreported,
)

__all__ = [
    "CHECKS",
    "check_counts_add_up",
    "check_defaults_reach_the_calculation",
    "check_every_key_is_described",
    "check_every_solve_inverts_power",
    "check_has_a_reference",
    "check_own_keys_change_the_result",
    "check_power_rises_with_clusters",
    "check_power_rises_with_effect",
    "check_result_is_valid_json",
    "check_simulation_agrees_with_formula",
    "check_solved_design_reaches_target",
    "check_starter_runs",
    "check_text_describes_its_outcome",
    "check_text_meets_reporting_list",
    "unreported",
]

CHECKS: tuple[Callable[[Checked], None], ...] = (
    check_starter_runs,
    check_power_rises_with_clusters,
    check_power_rises_with_effect,
    check_solved_design_reaches_target,
    check_result_is_valid_json,
    check_text_meets_reporting_list,
    check_every_key_is_described,
    check_has_a_reference,
    check_own_keys_change_the_result,
    check_defaults_reach_the_calculation,
    check_simulation_agrees_with_formula,
    check_counts_add_up,
    check_text_describes_its_outcome,
    check_every_solve_inverts_power,
)
