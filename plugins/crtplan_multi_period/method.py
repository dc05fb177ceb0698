"""Stepped wedges, crossovers and any other layout over several periods."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from crtplan.plugin import Arms, Counts, Figure, Floats, Headcount, Method, PeriodDesign, Trial
from crtplan_multi_period.gls import cluster_correlation, treatment_variance
from crtplan_multi_period.layout import Rows, as_matrix, runs
from crtplan_multi_period.spec import MultiPeriodSpec

# The simulated analysis takes the likeliest of these rates of decay.
DECAY_RATES = (1.0, 0.95, 0.9, 0.8, 0.7, 0.55, 0.4, 0.2)


class MultiPeriod(Method[MultiPeriodSpec]):
    name = "multi-period"
    summary = "Stepped wedge, cluster crossover, or any layout typed as rows"
    spec_model = MultiPeriodSpec
    wording = Path(__file__).with_name("wording.md.j2")
    starter = Path(__file__).with_name("starter.toml")
    references = (
        "Hooper R, Teerenstra S, de Hoop E, Eldridge S (2016). Sample size calculation for stepped wedge and other "
        "longitudinal cluster randomised trials. Statistics in Medicine. doi:10.1002/sim.7028",
    )

    def __init__(self, spec: MultiPeriodSpec):
        super().__init__(spec)
        self._variances: dict[tuple[bytes, float, float], float] = {}

    @cached_property
    def rows(self) -> Rows:
        return self.spec.design.rows

    @cached_property
    def treatment(self) -> Floats:
        return as_matrix(self.rows)

    def covariance(self, size: float, icc: float) -> Floats:
        """ρR + (1 − ρ)S/m: that of one cluster's period means, in units of σ²."""
        outcome, periods = self.spec.outcome, len(self.rows[0])
        between = cluster_correlation(periods, outcome.cluster_autocorrelation, decay=outcome.decay)
        within = cluster_correlation(periods, outcome.individual_autocorrelation, decay=False)
        return icc * between + (1 - icc) / size * within + 1e-13 * icc * np.eye(periods)  # Never quite singular.

    def variance(self, trial: Trial) -> float:
        """V is in inverse proportion to the clusters, so one solution serves all totals with the same shares."""
        total, size, icc = trial.total_clusters, trial.sizes[0].mean, trial.assumed.icc.control
        shares = np.array(trial.clusters) / total
        key = shares.round(14).tobytes(), size, icc
        if key not in self._variances:
            self._variances[key] = treatment_variance(self.treatment, shares, self.covariance(size, icc))
        return sum(trial.assumed.variances) / 2 * self._variances[key] / total

    def design_effect(self, trial: Trial) -> None:
        return None

    def measurements(self, trial: Trial) -> float:
        return trial.sizes[0].mean * sum(
            k * (len(row) - row.count(".")) for k, row in zip(trial.clusters, self.rows, strict=True)
        )

    def headcount(self, trial: Trial) -> Headcount:
        size = trial.sizes[0].mean
        people = trial.total_clusters * size if self.spec.is_cohort else self.measurements(trial)
        return Headcount(Counts.without_arms(trial.total_clusters), Arms(size, size), Counts.without_arms(people))

    def details(self, trial: Trial) -> dict[str, Any]:
        return {
            "clusters_per_sequence": list(trial.clusters),
            "layout": list(self.rows),
            "measurements": self.measurements(trial),
        }

    def working(self, trial: Trial) -> dict[str, Any]:
        analysed = self.analysed(trial)
        covariance = self.covariance(analysed.sizes[0].mean, trial.assumed.icc.control)
        unit_variance = sum(trial.assumed.variances) / 2
        return {
            "runs": [runs(row) for row in self.rows],
            "unit_variance": unit_variance,
            "neighbours": (unit_variance * covariance[0, :2]).tolist(),
            "decay_rates": DECAY_RATES,
        }

    def figures(self, trial: Trial) -> Iterator[Figure]:
        words = self.spec.trial
        states = ["0", "1", "."] if any("." in row for row in self.rows) else ["0", "1"]
        yield Figure(
            name="layout",
            caption=f"The layout: the condition of each sequence of {words.cluster.many} in each period.",
            alt=(
                f"A grid of {len(self.rows):,} sequences by {len(self.rows[0]):,} periods, "
                "shaded by condition as in the table of the layout."
            ),
            x_label="Period",
            y_label="Sequence",
            grid=[[states.index(state) for state in row] for row in self.rows],
            legend=[words.control or "control", words.intervention or "intervention", "not observed"][: len(states)],
        )

    def simulated(self, trial: Trial) -> PeriodDesign:
        outcome, periods = self.spec.outcome, len(self.rows[0])
        size, icc = self.analysed(trial).sizes[0].mean, trial.assumed.icc.control
        patterns = [np.ones((periods, periods))]
        if outcome.decay and icc:
            cohort = (1 - icc) * outcome.individual_autocorrelation / size
            patterns = [
                (icc * cluster_correlation(periods, rate, decay=True) + cohort) / (icc + cohort) for rate in DECAY_RATES
            ]
        return PeriodDesign(self.treatment, [int(k) for k in trial.clusters], self.covariance(size, icc), patterns)
