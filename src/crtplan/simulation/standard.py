"""The analyses that come with crtplan."""

from crtplan.simulation.analysis import Analysis
from crtplan.simulation.gee import GeeExchangeable, GeeIndependence, WeightedT
from crtplan.simulation.mixed import Mixed
from crtplan.simulation.regression import ClusterRegression, PairedT
from crtplan.simulation.simple_tests import AdjustedChiSquare, ClusterT, WelchT

STANDARD_ANALYSES: tuple[type[Analysis], ...] = (
    GeeIndependence,
    GeeExchangeable,
    Mixed,
    WelchT,
    WeightedT,
    ClusterT,
    AdjustedChiSquare,
    ClusterRegression,
    PairedT,
)
