"""A parallel trial: how it is drawn, and which analysis is fitted to it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from crtplan.simulation.analysis import Analysis
from crtplan.simulation.outcomes import Distribution, draw_tabulated, table_of_totals
from crtplan.simulation.size_draws import sampler_for
from crtplan.simulation.summaries import Clusters, Fit
from crtplan.statistics.arms import Arms, Floats, Integers
from crtplan.statistics.sizes import Sizes


@dataclass(frozen=True)
class Block:
    """Clusters that are randomised together: a stratum, or the whole trial.

    `clusters` may be fractional if their sum is whole. With a `pattern`, which gives each cluster's chance of
    getting a participant, sizes are multinomial.
    """

    clusters: Arms[float]
    sizes: Arms[Sizes]
    pattern: Sequence[float] | None = None


@dataclass(frozen=True)
class ParallelDesign:
    """A parallel trial to simulate.

    `welch` makes the t test on cluster means Welch's. `linked` puts GEE on the logit or log scale. A
    `between_cluster_cv` takes the place of the ICC.
    """

    blocks: Sequence[Block]
    welch: bool = False
    linked: bool = True
    between_cluster_cv: float | None = None


@dataclass(frozen=True)
class Conduct:
    """How the trial is run."""

    coin_toss: bool = False
    clusters_lost: float = 0.0
    participants_lost: float = 0.0


@dataclass(frozen=True)
class ParallelExperiment:
    design: ParallelDesign
    outcomes: Arms[Distribution]
    conduct: Conduct
    analysis: Analysis

    @cached_property
    def allocation(self) -> list[Arms[int]]:
        """Whole counts for each block. An odd cluster goes to whichever arm is behind its share."""
        owed = np.floor(np.cumsum([0, *(block.clusters.control for block in self.design.blocks)]) + 0.5 + 1e-9)
        return [
            Arms(int(control), round(sum(block.clusters)) - int(control))
            for block, control in zip(self.design.blocks, np.diff(owed), strict=True)
        ]

    @cached_property
    def cells(self) -> int:
        """The cluster summaries in one trial, which measures the work of drawing and fitting it."""
        return sum(
            self._table_length(block, arm, counts[arm])
            or math.ceil(counts[arm] * self.outcomes[arm].cells(block.sizes[arm].mean))
            for block, counts in zip(self.design.blocks, self.allocation, strict=True)
            for arm in (0, 1)
        )

    @property
    def seconds_each(self) -> float:
        """A rough time for one trial on one core, used only to refuse hours of work."""
        return (self.cells + 10 * len(self.design.blocks)) * 2e-7 * self.analysis.slowness

    def run(self, rng: np.random.Generator, replicates: int) -> Fit:
        return self.analysis.fit(self.draw(rng, replicates))

    def draw(self, rng: np.random.Generator, replicates: int) -> Arms[Clusters]:
        pairs = zip(self.design.blocks, self.allocation, strict=True)
        control, intervention = zip(*(self._draw_block(rng, replicates, *pair) for pair in pairs), strict=True)
        return Arms(_joined(control), _joined(intervention))

    def _table_length(self, block: Block, arm: int, clusters: int) -> int | None:
        """The number of possible totals, where drawing over those is cheaper than drawing clusters."""
        sizes = block.sizes[arm]
        if block.pattern is not None or self.conduct.participants_lost or sampler_for(sizes).family != "constant":
            return None
        table = table_of_totals(self.outcomes[arm], round(sizes.mean))
        return len(table.values) if table and len(table.values) <= 2 * clusters else None

    def _draw_block(self, rng: np.random.Generator, replicates: int, block: Block, fixed: Arms[int]) -> list[Clusters]:
        everyone = sum(fixed)
        control = np.full(replicates, fixed.control)
        if self.conduct.coin_toss:
            control = rng.binomial(everyone, block.clusters.control / everyone, replicates)
        patterned = None
        if block.pattern is not None:
            participants = round(everyone * block.sizes.control.mean)
            patterned = rng.permuted(rng.multinomial(participants, block.pattern, replicates), axis=1)
        drawn = []
        for arm, counts in enumerate((control, everyone - control)):
            if self.conduct.clusters_lost:
                counts = rng.binomial(counts, 1 - self.conduct.clusters_lost)
            if self._table_length(block, arm, fixed[arm]):
                drawn.append(draw_tabulated(rng, self.outcomes[arm], counts, round(block.sizes[arm].mean)))
                continue
            slots = max(int(counts.max()), 1)
            if patterned is None:
                sizes = sampler_for(block.sizes[arm]).draw(rng, (replicates, slots))
            else:  # The arms take from opposite ends, so no cluster is in both.
                sizes = patterned[:, -1 : -slots - 1 : -1] if arm else patterned[:, :slots]
            drawn.append(self.outcomes[arm].draw(rng, *self._followed_up(rng, sizes, counts)))
        return drawn

    def _followed_up(self, rng: np.random.Generator, sizes: Integers, counts: Integers) -> tuple[Floats, Floats]:
        if self.conduct.participants_lost:
            sizes = rng.binomial(sizes, 1 - self.conduct.participants_lost)
        present = (np.arange(sizes.shape[1]) < counts[:, None]) & (sizes > 0)
        return present.astype(float), np.maximum(sizes, 1).astype(float)


def _joined(parts: Sequence[Clusters]) -> Clusters:
    if len(parts) == 1:
        return parts[0]
    weight, size, mean = (np.hstack([getattr(part, name) for part in parts]) for name in ("weight", "size", "mean"))
    return Clusters(weight, size, mean, np.sum([part.within for part in parts], axis=0))
