"""Simulated trials of several arms, each ending in one verdict on the whole family of tests."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from crtplan.plugin import GAUSSIAN, Analysis, ArmDraw, Conduct, Fit, Floats, Verdicts, quantile
from crtplan_multi_arm.family import level_of_each

_SECONDS_A_CELL = 8e-8
_SECONDS_A_DRAWN_TOTAL = 2.3e-7  # A binary or count total that no table holds, since sizes differ.
_SECONDS_AN_ARM = 2e-7


@dataclass(frozen=True)
class FamilyRule:
    """When a trial counts. It needs all of the comparisons in `counted` to reject, or without `needs_all` any.

    `direction` is the sign that one-sided tests look for. Dunnett's critical value is taken at these variance `ratios`.
    """

    multiplicity: str
    alpha: float
    sides: int
    direction: int
    ratios: Sequence[float]
    counted: Sequence[int]
    needs_all: bool = False

    def critical_values(self, df: Floats) -> Floats:
        distinct, places = np.unique(df, return_inverse=True)
        return np.array([self._critical_value(each) for each in distinct.tolist()])[places]

    def _critical_value(self, df: float) -> float:
        return quantile(level_of_each(self.multiplicity, self.ratios, self.alpha, self.sides, df) / self.sides, df)

    def verdicts(self, fit: Fit) -> Verdicts:
        # A standard error of mere rounding noise means that no arm's clusters varied.
        has_error = np.isfinite(fit.error) & (fit.error > 1e-12 * np.abs(fit.estimate).max(axis=1, keepdims=True))
        good = has_error.all(axis=1) & (fit.df > 0.999)
        statistics = (fit.estimate / fit.error)[:, list(self.counted)]
        statistics = np.abs(statistics) if self.sides == 2 else self.direction * statistics
        deciding = statistics.min(axis=1) if self.needs_all else statistics.max(axis=1)
        return Verdicts(good & (deciding > self.critical_values(np.where(good, fit.df, 1))), ~good)


@dataclass(frozen=True)
class Truth:
    """The arms as they are under one hypothesis, the control first, and what is counted under it."""

    arms: Sequence[ArmDraw]
    rule: FamilyRule


@dataclass(frozen=True)
class MultiArmTrials:
    alternative: Truth
    null: Truth
    conduct: Conduct
    analysis: Analysis

    @property
    def cells(self) -> int:
        arms = self.alternative.arms
        return sum(arm.cells for arm in arms) + len(arms) ** 2 // 4

    @property
    def seconds_each(self) -> float:
        setting = self.analysis.setting
        sizes_differ = setting.sizes_vary or self.conduct.participants_lost
        draws_totals = sizes_differ and setting.family is not GAUSSIAN and not setting.adjustment
        drawing = self.cells * (_SECONDS_A_DRAWN_TOTAL if draws_totals else _SECONDS_A_CELL)
        return drawing * self.analysis.slowness + len(self.null.arms) * _SECONDS_AN_ARM

    def run(self, rng: np.random.Generator, replicates: int, null: bool) -> Verdicts:
        truth = self.null if null else self.alternative
        for_counts, *for_arms = rng.spawn(1 + len(truth.arms))
        counts = self.conduct.remaining(for_counts, [arm.clusters for arm in truth.arms], replicates)
        data = [arm.draw(stream, count) for arm, stream, count in zip(truth.arms, for_arms, counts, strict=True)]
        return truth.rule.verdicts(self.analysis.fit(data))
