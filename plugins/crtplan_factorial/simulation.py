"""Simulated factorial trials."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from crtplan.plugin import Analysis, ArmDraw, Conduct, Decision, Floats, Verdicts
from crtplan_factorial.regression import Cells

_SECONDS_A_CELL = 1.2e-7


@dataclass(frozen=True)
class FactorialTrials:
    """`alternative` and `null` have a draw for each cell. The model has this many `parameters`."""

    alternative: Sequence[ArmDraw]
    null: Sequence[ArmDraw]
    codes: Floats
    parameters: int
    conduct: Conduct
    analysis: Analysis
    decision: Decision

    @property
    def cells(self) -> int:
        return sum(each.cells for each in self.alternative) + self.parameters**2 // 4

    @property
    def seconds_each(self) -> float:
        return (self.cells + 2 * len(self.alternative)) * _SECONDS_A_CELL

    def run(self, rng: np.random.Generator, replicates: int, null: bool) -> Verdicts:
        draws = self.null if null else self.alternative
        for_counts, *for_cells = rng.spawn(1 + len(draws))
        counts = self.conduct.remaining(for_counts, [each.clusters for each in draws], replicates)
        clusters = [each.draw(stream, count) for each, stream, count in zip(draws, for_cells, counts, strict=True)]
        return self.decision.verdicts(self.analysis.fit(Cells(clusters, self.codes)))
