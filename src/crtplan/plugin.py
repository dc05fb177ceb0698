"""Everything that a method plugin imports."""

from crtplan import display
from crtplan.errors import Infeasible, InvalidInput, Problem, TooFewClusters, Undefined
from crtplan.methods.figures import Figure, Line, Mark
from crtplan.methods.hooks import INTERFACE_VERSION, hookimpl
from crtplan.methods.method import Method
from crtplan.methods.result import Advice, Counts, Headcount
from crtplan.methods.trial import Arm, Solution, Trial
from crtplan.planning.solving import fewest_clusters, solve
from crtplan.simulation.parallel import Block, ParallelDesign
from crtplan.simulation.periods import PeriodDesign
from crtplan.spec.composites import ClusterSize, GivenSizes, ListOf, PerArm
from crtplan.spec.kinds import LARGEST_COUNT, Choice, Kind, Number, Refusal, count
from crtplan.spec.model import Group, Spec, Unused
from crtplan.spec.outcome import Outcome, RepeatedOutcome
from crtplan.spec.table import Table
from crtplan.spec.two_arms import TwoArmSpec, arm_shares
from crtplan.spec.vocabulary import AllocationRatio, Design, MarginTest, RatioOrOptimal, SignificanceTest
from crtplan.statistics.arms import Arms, Floats
from crtplan.statistics.beta_binomial import beta_binomial_pmf
from crtplan.statistics.power import quantile, wald_power, wald_powers
from crtplan.statistics.roots import crossing, reaches, round_half_up, round_up
from crtplan.statistics.search import best_whole_design, whole_ratio
from crtplan.statistics.sizes import (
    LARGEST_APPROXIMABLE_CV,
    Sizes,
    approximate_efficiency,
    effective_size,
    relative_efficiency,
)

__all__ = [
    "INTERFACE_VERSION",
    "LARGEST_APPROXIMABLE_CV",
    "LARGEST_COUNT",
    "Advice",
    "AllocationRatio",
    "Arm",
    "Arms",
    "Block",
    "Choice",
    "ClusterSize",
    "Counts",
    "Design",
    "Figure",
    "Floats",
    "GivenSizes",
    "Group",
    "Headcount",
    "Infeasible",
    "InvalidInput",
    "Kind",
    "Line",
    "ListOf",
    "MarginTest",
    "Mark",
    "Method",
    "Number",
    "Outcome",
    "ParallelDesign",
    "PerArm",
    "PeriodDesign",
    "Problem",
    "RatioOrOptimal",
    "Refusal",
    "RepeatedOutcome",
    "SignificanceTest",
    "Sizes",
    "Solution",
    "Spec",
    "Table",
    "TooFewClusters",
    "Trial",
    "TwoArmSpec",
    "Undefined",
    "Unused",
    "approximate_efficiency",
    "arm_shares",
    "best_whole_design",
    "beta_binomial_pmf",
    "count",
    "crossing",
    "display",
    "effective_size",
    "fewest_clusters",
    "hookimpl",
    "quantile",
    "reaches",
    "relative_efficiency",
    "round_half_up",
    "round_up",
    "solve",
    "wald_power",
    "wald_powers",
    "whole_ratio",
]
