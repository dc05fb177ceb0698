"""A trial over several periods: normal cluster-period means, and a linear mixed model fitted to them by REML.

The model has an effect for each period and for treatment, and covariance τ(I + γB). τ is profiled out, and γ is
found on a grid and refined by a parabola. Where there are several candidates for B, the likeliest is taken.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from crtplan.simulation.arms import Conduct
from crtplan.simulation.summaries import Fit
from crtplan.statistics.arms import Floats

_GRID_STEP = 0.3


@dataclass(frozen=True, eq=False)
class PeriodDesign:
    """A trial over several periods to simulate.

    `treatment` has a row for each sequence: 0, 1, or NaN where unobserved. `covariance` is that of one cluster's
    period means in units of the outcome's variance. `patterns` are the candidates for B.
    """

    treatment: Floats
    clusters: Sequence[int]
    covariance: Floats
    patterns: Sequence[Floats]


@dataclass(frozen=True)
class _Rotated:
    """All observed cells, sequence after sequence, in the basis where one pattern is diagonal."""

    bases: list[Floats]
    eigenvalues: Floats
    predictors: Floats
    sequence: np.ndarray
    ratios: Floats

    @cached_property
    def _alike(self) -> list[np.ndarray]:
        """Cells with the same eigenvalue, which have the same weight at every γ."""
        _, level = np.unique(self.eigenvalues.round(10), return_inverse=True)
        return np.split(np.argsort(level, kind="stable"), np.cumsum(np.bincount(level))[:-1])

    def scores(self, sums: Floats) -> Iterator[Floats]:
        """XᵀWy at each γ. A long layout has few distinct weights, so its cells need be summed only once."""
        weights = 1 / (1 + np.outer(self.ratios, self.eigenvalues))
        if 10 * len(self._alike) > len(self.eigenvalues):
            return ((sums * each) @ self.predictors for each in weights)
        parts = np.array([sums[:, cells] @ self.predictors[cells] for cells in self._alike])
        return iter(np.tensordot(weights[:, [cells[0] for cells in self._alike]], parts, 1))


@dataclass(frozen=True, eq=False)
class PeriodExperiment:
    design: PeriodDesign
    effect: float
    variance: float
    conduct: Conduct

    @cached_property
    def _observed(self) -> list[np.ndarray]:
        return [np.flatnonzero(~np.isnan(row)) for row in self.design.treatment]

    @property
    def _counts_vary(self) -> bool:
        return self.conduct.coin_toss or self.conduct.clusters_lost > 0

    @property
    def cells(self) -> int:
        cells = sum(k * len(seen) for k, seen in zip(self.design.clusters, self._observed, strict=True))
        return max(cells // 8, self.design.treatment.size * len(self.design.covariance) // 8 * self._counts_vary, 60)

    @property
    def seconds_each(self) -> float:
        """A rough time for one trial on one core, used only to refuse hours of work."""
        periods = len(self.design.covariance)
        fitting = self.design.treatment.size * (periods + 40) * (periods if self._counts_vary else 1) * 4e-9
        return len(self.design.patterns) * (sum(self.design.clusters) * periods * 4e-8 + fitting)

    def run(self, rng: np.random.Generator, replicates: int) -> Fit:
        return self.fit(*self.draw(rng, replicates))

    def draw(self, rng: np.random.Generator, replicates: int) -> tuple[list[Floats], Floats]:
        """Each sequence's means by replicate, cluster and period (0 for an absent cluster), and its cluster counts."""
        counts = np.tile(self.design.clusters, (replicates if self._counts_vary else 1, 1))
        if self.conduct.coin_toss:
            counts = rng.multinomial(counts[0].sum(), counts[0] / counts[0].sum(), replicates)
        if self.conduct.clusters_lost:
            counts = rng.binomial(counts, 1 - self.conduct.clusters_lost)
        means = []
        for row, seen, root, count in zip(self.design.treatment, self._observed, self._roots, counts.T, strict=True):
            slots = max(int(count.max()), 1)
            noise = (rng.standard_normal((replicates * slots, len(seen))) @ root).reshape(replicates, slots, -1)
            means.append((noise + self.effect * row[seen]) * (np.arange(slots) < count[:, None])[:, :, None])
        return means, counts.astype(float)

    def fit(self, means: Sequence[Floats], counts: Floats) -> Fit:
        fits = np.array([self._fit_pattern(index, means, counts) for index in range(len(self.design.patterns))])
        best = np.nan_to_num(fits[:, 0], nan=np.inf).argmin(axis=0)
        _, estimate, log_variance = fits[best, :, np.arange(len(best))].T
        return Fit(estimate, np.exp(log_variance / 2), np.broadcast_to(counts.sum(axis=1) - 2, estimate.shape))

    @cached_property
    def _roots(self) -> list[Floats]:
        parts = (np.linalg.eigh(self.variance * self.design.covariance[np.ix_(seen, seen)]) for seen in self._observed)
        return [(vectors * np.sqrt(np.maximum(values, 0))).T for values, vectors in parts]

    @cached_property
    def _rotations(self) -> list[_Rotated]:
        periods = len(self.design.covariance)
        spectrum = np.linalg.eigvalsh(self.design.covariance)
        reach = np.log(spectrum[-1] / max(spectrum[0], 1e-9 * spectrum[-1])) + 6
        ratios = np.expm1(np.arange(0, reach, _GRID_STEP)) / periods
        sequence = np.repeat(np.arange(len(self._observed)), [len(seen) for seen in self._observed])
        rotations = []
        for pattern in self.design.patterns:
            values, bases = zip(*(np.linalg.eigh(pattern[np.ix_(seen, seen)]) for seen in self._observed), strict=True)
            predictors = [
                basis.T @ np.column_stack([np.eye(periods)[seen], row[seen]])
                for basis, row, seen in zip(bases, self.design.treatment, self._observed, strict=True)
            ]
            eigenvalues = np.maximum(np.concatenate(values), 0)
            rotations.append(_Rotated(list(bases), eigenvalues, np.vstack(predictors), sequence, ratios))
        return rotations

    @cached_property
    def _fixed_inverses(self) -> list[list[tuple[Floats, Floats]]]:
        counts = np.array([self.design.clusters], float)
        return [list(_inverses(rotated, counts)) for rotated in self._rotations]

    def _fit_pattern(self, index: int, means: Sequence[Floats], counts: Floats) -> Floats:
        """The deviance, estimate and log variance at the best γ, for each replicate."""
        rotated = self._rotations[index]
        turned = [
            (each.reshape(-1, len(basis)) @ basis).reshape(each.shape)
            for each, basis in zip(means, rotated.bases, strict=True)
        ]
        sums = np.hstack([np.einsum("rkt->rt", each) for each in turned])
        squares = np.hstack([np.einsum("rkt,rkt->rt", each, each) for each in turned])
        cells = counts[:, rotated.sequence]
        df = cells.sum(axis=1) - (counts @ ~np.isnan(self.design.treatment) > 0).sum(axis=1) - 1
        inverses = _inverses(rotated, counts) if self._counts_vary else self._fixed_inverses[index]
        grid = []
        for ratio, scores, (inverse, log_determinant) in zip(
            rotated.ratios, rotated.scores(sums), inverses, strict=True
        ):
            weights = 1 / (1 + ratio * rotated.eigenvalues)
            effects = np.einsum("rij,rj->ri", inverse, scores) if self._counts_vary else scores @ inverse[0]
            residual = squares @ weights - np.einsum("ri,ri->r", scores, effects)
            deviance = df * np.log(residual) - cells @ np.log(weights) + log_determinant
            grid.append([deviance, effects[:, -1], np.log(residual / df * inverse[:, -1, -1])])
        return _at_lowest(np.array(grid))


def _inverses(rotated: _Rotated, counts: Floats) -> Iterator[tuple[Floats, Floats]]:
    """For each γ, the inverse and log determinant of the information. It is NaN where treatment is confounded."""
    x = rotated.predictors
    for ratio in rotated.ratios:
        weights = counts[:, rotated.sequence] / (1 + ratio * rotated.eigenvalues)
        information = (x.T * weights[:, None, :]) @ x
        diagonal = np.einsum("rii->ri", information)
        diagonal += np.where(diagonal > 1e-20, 1e-12 * diagonal, 1)  # A period that lost all its clusters drops out.
        inverse = np.linalg.inv(information)
        if ratio == 0:
            confounded = (inverse[:, -1, -1] > 1e4) | (weights @ x[:, -1] ** 2 < 1e-9)
        inverse[confounded] = np.nan
        yield inverse, np.linalg.slogdet(information)[1]


def _at_lowest(grid: Floats) -> Floats:
    """Interpolate each quantity to where the first, the deviance, is lowest."""
    best = np.nan_to_num(grid[:, 0], nan=np.inf).argmin(axis=0)
    centre = np.clip(best, 1, len(grid) - 2)
    before, middle, after = (grid[centre + offset, :, np.arange(len(best))].T for offset in (-1, 0, 1))
    slope, curve = (after - before) / 2, before - 2 * middle + after
    shift = np.where(curve[0] > 1e-9, np.clip(-slope[0] / curve[0], -1, 1), best - centre)
    return np.asarray(middle + slope * shift + curve * shift**2 / 2)
