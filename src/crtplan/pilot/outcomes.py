"""The kinds of outcome that pilot data can have. Each knows its own figures and its keys in a spec."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from crtplan.display import percent, significant
from crtplan.methods.advice import Advice
from crtplan.pilot import icc, moments
from crtplan.pilot.figures import Figure, SpecValue, rounded, within_limits
from crtplan.pilot.moments import Ratio
from crtplan.pilot.sample import Sample
from crtplan.pilot.table import how_many
from crtplan.simulation.summaries import Clusters
from crtplan.statistics.arms import Floats

Figures = Mapping[str, Figure | None]


class Kind(ABC):
    """`type` is `outcome.type` in a spec. `average` names the outcome's mean, and `control_key` is its key there."""

    type: ClassVar[str]
    average: ClassVar[str]
    control_key: ClassVar[str]
    needs_participants: ClassVar[bool] = True

    @abstractmethod
    def mean(self, ratio: Ratio) -> Figure: ...

    @abstractmethod
    def figures(self, sample: Sample, correlation: float) -> Figures:
        """What else a spec needs of this kind of outcome."""

    @abstractmethod
    def to_dict(self, mean: float, figures: Figures) -> dict[str, Any]: ...

    def spec_values(self, figures: Figures, source: str) -> dict[str, SpecValue]:
        return {}

    def analysed(self, sample: Sample) -> Floats:
        """The values whose correlations are estimated."""
        return sample.values

    def icc_interval(self, arms: Sequence[Clusters]) -> tuple[float, float] | None:
        """An interval for the ICC of two levels, where this kind has one that is better than the mixed model's."""
        return None

    def accepts(self, control: float) -> bool:
        """Whether a spec takes this as the value under control."""
        return True

    def typed(self, mean: float) -> float:
        return rounded(mean, 4)

    def shown(self, mean: float) -> str:
        return significant(mean, 4)

    def remark(self) -> str:
        return ""

    def advice(self, sample: Sample) -> Iterator[Advice]:
        yield from ()


def _value(figure: Figure | None) -> float | None:
    return figure.value if figure else None


@dataclass(frozen=True)
class Continuous(Kind):
    type = "continuous"
    average = "mean"
    control_key = "outcome.control_mean"

    def mean(self, ratio: Ratio) -> Figure:
        return moments.mean_figure(ratio)

    def figures(self, sample: Sample, correlation: float) -> Figures:
        return {"outcome.sd": moments.standard_deviation(sample, correlation)}

    def to_dict(self, mean: float, figures: Figures) -> dict[str, Any]:
        return {"type": self.type, "mean": mean, "sd": _value(figures["outcome.sd"])}

    def spec_values(self, figures: Figures, source: str) -> dict[str, SpecValue]:
        sd = figures["outcome.sd"]
        return {"outcome.sd": SpecValue(rounded(sd.value, 4), sd.cited(source, 4))} if sd else {}

    def icc_interval(self, arms: Sequence[Clusters]) -> tuple[float, float]:
        return icc.interval(arms)

    def advice(self, sample: Sample) -> Iterator[Advice]:
        if np.isin(sample.values, (sample.values.min(), sample.values.max())).all():
            yield Advice(
                "two_values",
                "The outcome has only two values, yet is read as continuous; if it is binary, name the event with "
                "--event.",
            )


@dataclass(frozen=True)
class Binary(Kind):
    event: str

    type = "binary"
    average = "proportion"
    control_key = "outcome.proportion.control"

    def mean(self, ratio: Ratio) -> Figure:
        return moments.proportion_figure(ratio)

    def figures(self, sample: Sample, correlation: float) -> Figures:
        shares = sample.group_means
        return {"between_cluster_cv": moments.between_cluster_cv(sample, shares * (1 - shares))}

    def to_dict(self, mean: float, figures: Figures) -> dict[str, Any]:
        return {"type": self.type, "proportion": mean, "event": self.event}

    def icc_interval(self, arms: Sequence[Clusters]) -> tuple[float, float]:
        return icc.interval(arms, icc.beta_binomial_information)

    def accepts(self, control: float) -> bool:
        return 0 < control < 1

    def typed(self, mean: float) -> float:
        return rounded(mean, 3, None if mean < 0.99 else False)

    def shown(self, mean: float) -> str:
        return percent(mean, 3)

    def remark(self) -> str:
        return f"taking {self.event} as the event"


@dataclass(frozen=True)
class Count(Kind):
    """Events over the time in the column `time`. A row may also be a whole cluster's, which gives no ICC."""

    time: str

    type = "count"
    average = "rate"
    control_key = "outcome.rate.control"
    needs_participants = False

    def mean(self, ratio: Ratio) -> Figure:
        return moments.rate_figure(ratio)

    def analysed(self, sample: Sample) -> Floats:
        """Pearson residuals, so that unequal times do not pass for variation."""
        return np.asarray((sample.values - self._expected(sample)) / np.sqrt(sample.exposure))

    def _expected(self, sample: Sample) -> Floats:
        return np.asarray(sample.group_means[sample.group] * sample.exposure)

    def figures(self, sample: Sample, correlation: float) -> Figures:
        rows = sample.by_cluster(sample.size)
        has_participants = how_many(sample.cell) < len(sample.values)
        return {
            "overdispersion": self._overdispersion(sample, correlation) if has_participants else None,
            "follow_up": moments.mean_figure(Ratio(sample.by_cluster(sample.exposure), rows)),
            "between_cluster_cv": moments.between_cluster_cv(sample, self._within(sample) * sample.group_means),
        }

    def _overdispersion(self, sample: Sample, correlation: float) -> Figure:
        """Pearson's statistic over its degrees of freedom. Like a spec's, it includes variation between clusters."""
        expected = self._expected(sample)
        pearson, rows = sample.by_cluster(_pearson(sample.values, expected)), sample.by_cluster(np.sign(expected))
        df = max(rows.sum() - np.count_nonzero(sample.group_means), 1)
        inflation = 1 + (rows @ rows / rows.sum() - 1) * correlation**2
        # Leaving out a cluster moves the rate too, by which the statistic is divided.
        shifts = sample.by_cluster(sample.values - expected) * pearson.sum() / expected.sum()
        return moments.variance_figure(pearson.sum() / df, Ratio(pearson - shifts, rows), max(df / inflation, 1))

    def _within(self, sample: Sample) -> float:
        """The overdispersion within clusters. Hayes and Bennett take it as 1, which would put any more into k."""
        rates = np.bincount(sample.cell, sample.values) / np.bincount(sample.cell, sample.exposure)
        expected = rates[sample.cell] * sample.exposure
        df = np.count_nonzero(expected) - np.count_nonzero(rates)
        return max(float(_pearson(sample.values, expected).sum() / df), 1) if df else 1

    def to_dict(self, mean: float, figures: Figures) -> dict[str, Any]:
        return {"type": self.type, "rate": mean, "overdispersion": _value(figures["overdispersion"])}

    def spec_values(self, figures: Figures, source: str) -> dict[str, SpecValue]:
        values = {}
        if time := figures["follow_up"]:
            note = f"the pilot's mean of {self.time}, whose unit the rate shares"
            values["outcome.follow_up"] = SpecValue(rounded(time.value, 4), f"the mean time, from {source}", note)
        if overdispersion := figures["overdispersion"]:
            values["outcome.overdispersion"] = within_limits(overdispersion, source, 1, np.inf)
        return values

    def accepts(self, control: float) -> bool:
        return control > 0

    def remark(self) -> str:
        return f"for each unit of {self.time}"


def _pearson(counts: Floats, expected: Floats) -> Floats:
    return np.asarray((counts - expected) ** 2 / np.where(expected > 0, expected, 1))
