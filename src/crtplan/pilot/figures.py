"""An estimate with its interval, and the value of a spec that is made from one."""

from dataclasses import dataclass
from typing import Any

from crtplan.display import as_typed, significant

TAIL = 0.025
BELOW_ONE = 0.999
LABELS = {
    "outcome.sd": "SD",
    "overdispersion": "Overdispersion",
    "between_cluster_cv": "Between-cluster CV",
    "subcluster_icc": "Subcluster ICC",
    "cluster_autocorrelation": "Cluster autocorrelation",
    "individual_autocorrelation": "Individual autocorrelation",
    "r2_cluster": "R² between clusters",
    "r2_subcluster": "R² between subclusters",
    "r2_individual": "R² between participants",
}


@dataclass(frozen=True)
class Figure:
    """The interval is at 95%. It is None where too few clusters bear on the value."""

    value: float
    interval: tuple[float, float] | None

    @classmethod
    def between(cls, value: float, low: float, high: float) -> "Figure":
        return cls(float(value), (float(min(low, value)), float(max(high, value))))

    def span(self, digits: int = 3) -> str:
        return " to ".join(significant(end, digits) for end in self.interval or ())

    def cited(self, source: str, digits: int = 3) -> str:
        return f"{source}; 95% confidence interval {self.span(digits)}" if self.interval else source


@dataclass(frozen=True)
class SpecValue:
    """`note` is for whoever pastes the value. An `alternative` excludes some of the others, so it is only offered."""

    value: Any
    source: str | None = None
    note: str | None = None
    alternative: bool = False


def rounded(value: float, digits: int = 3, outward: bool | None = None) -> float:
    typed = as_typed(significant(value, digits, outward=outward))
    return int(typed) if typed.lstrip("-").isdecimal() else float(typed)


def within_limits(figure: Figure, source: str, lowest: float, highest: float) -> SpecValue:
    """The nearest value that a spec accepts, with a source that owns up to any change."""
    value = min(max(rounded(figure.value), lowest), highest)
    if value != rounded(figure.value):
        source += f", where the estimate of {significant(figure.value)} is taken as {significant(value)}"
    return SpecValue(value, figure.cited(source))
