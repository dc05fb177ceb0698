"""The analyses that come with crtplan."""

from crtplan.simulation.analysis import Analysis
from crtplan.simulation.gee import GeeExchangeable, GeeIndependence
from crtplan.simulation.mixed import Mixed
from crtplan.simulation.simple_tests import AdjustedChiSquare, ClusterT

STANDARD_ANALYSES: tuple[type[Analysis], ...] = (GeeIndependence, GeeExchangeable, Mixed, ClusterT, AdjustedChiSquare)
