"""Running many simulated trials in blocks, and counting how many reject."""

import math
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special

from crtplan.simulation.summaries import Fit
from crtplan.statistics.power import quantile

_CELLS_A_BLOCK = 60_000  # The working arrays of one arm then stay in the processor's cache.
_MOST_THREADS = 4


class Experiment(Protocol):
    @property
    def columns(self) -> int: ...

    @property
    def seconds_each(self) -> float: ...

    def run(self, rng: np.random.Generator, replicates: int) -> Fit: ...


@dataclass(frozen=True)
class Decision:
    """When a fit rejects. `direction` is ±1 for a one-sided test, whose null lies `margin` on the other side of 0."""

    alpha: float
    sides: int
    use_t: bool
    direction: float = 1.0
    margin: float = 0.0

    def count(self, fit: Fit) -> tuple[int, int]:
        """How many fits reject, and how many failed."""
        # A standard error of mere rounding noise means that all clusters had the same summary.
        good = np.isfinite(fit.estimate) & np.isfinite(fit.error) & (fit.error > 1e-12 * np.abs(fit.estimate))
        good &= fit.df > 0.999
        statistic = (self.direction * fit.estimate[good] + self.margin) / fit.error[good]
        critical: float | np.ndarray = quantile(self.alpha / self.sides)
        if self.use_t:
            distinct, where = np.unique(fit.df[good], return_inverse=True)
            critical = -special.stdtrit(distinct, self.alpha / self.sides)[where]
        rejected = (np.abs(statistic) if self.sides == 2 else statistic) > critical
        return int(rejected.sum()), int((~good).sum())


@dataclass(frozen=True)
class Tally:
    replicates: int
    rejected: int
    failed: int

    @property
    def rate(self) -> float:
        return self.rejected / self.replicates

    @property
    def interval(self) -> tuple[float, float]:
        """Wilson's 95% interval."""
        z, n = quantile(0.025), self.replicates
        centre = (self.rejected + z * z / 2) / (n + z * z)
        half = z * math.sqrt(self.rejected * (1 - self.rate) + z * z / 4) / (n + z * z)
        return max(min(centre - half, self.rate), 0.0), min(max(centre + half, self.rate), 1.0)


def available_threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _MOST_THREADS)


def simulate(
    experiment: Experiment,
    decision: Decision,
    *,
    replicates: int,
    seed: tuple[int, ...],
    threads: int | None = None,
    on_progress: Callable[[int], None] | None = None,
) -> Tally:
    """Each block has its own random stream, so the tally does not depend on the number of threads."""
    rows = max(_CELLS_A_BLOCK // experiment.columns, 1)

    def run_block(start: int) -> tuple[int, int]:
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(start // rows,)))
        with np.errstate(all="ignore"):  # A failed fit is a NaN, and is counted.
            return decision.count(experiment.run(rng, min(rows, replicates - start)))

    starts = range(0, replicates, rows)
    rejected = failed = 0
    workers = min(threads or available_threads(), len(starts))
    for start, counts in zip(starts, _in_order(run_block, starts, workers), strict=True):
        rejected, failed = rejected + counts[0], failed + counts[1]
        if on_progress:
            on_progress(min(start + rows, replicates))
    return Tally(replicates, rejected, failed)


def _in_order(job: Callable[[int], tuple[int, int]], items: Iterable[int], workers: int) -> Iterator[tuple[int, int]]:
    """Only a few blocks are ever queued, so memory stays flat and an interrupt is prompt."""
    if workers == 1:
        yield from map(job, items)
        return
    with ThreadPoolExecutor(workers) as pool:
        queued: deque[Future[tuple[int, int]]] = deque()
        for item in items:
            queued.append(pool.submit(job, item))
            if len(queued) > workers:
                yield queued.popleft().result()
        yield from (future.result() for future in queued)
