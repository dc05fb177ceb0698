"""Simulated factorial trials."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from crtplan.plugin import GAUSSIAN, Analysis, ArmDraw, Conduct, Decision, Floats, Verdicts
from crtplan_factorial.regression import Cells

_SECONDS_A_CELL = 8e-8
_SECONDS_A_DRAWN_TOTAL = 2.3e-7  # A binary or count total that no table holds, since sizes differ.
_SECONDS_A_STEP = 5e-9  # Of the fit, whose steps grow as the cube of the parameters.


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
        setting = self.analysis.setting
        sizes_differ = setting.sizes_vary or self.conduct.participants_lost
        draws_totals = sizes_differ and setting.family is not GAUSSIAN and not setting.adjustment
        drawing = self.cells * (_SECONDS_A_DRAWN_TOTAL if draws_totals else _SECONDS_A_CELL)
        return drawing + self.parameters**3 * _SECONDS_A_STEP

    def run(self, rng: np.random.Generator, replicates: int, null: bool) -> Verdicts:
        draws = self.null if null else self.alternative
        for_counts, *for_cells = rng.spawn(1 + len(draws))
        counts = self.conduct.remaining(for_counts, [each.clusters for each in draws], replicates)
        clusters = [each.draw(stream, count) for each, stream, count in zip(draws, for_cells, counts, strict=True)]
        return self.decision.verdicts(self.analysis.fit(Cells(clusters, self.codes)))
