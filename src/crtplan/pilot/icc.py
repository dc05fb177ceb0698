"""The ICC within arms, by ANOVA and by REML, with a confidence interval."""

from collections.abc import Sequence

import numpy as np
from scipy import optimize, special

from crtplan.simulation.linear_mixed import deviance, variance_ratio
from crtplan.simulation.summaries import Clusters, anova_icc


def anova(arms: Sequence[Clusters]) -> float:
    return float(anova_icc(arms)[0])


def reml(arms: Sequence[Clusters]) -> float:
    """With very unequal sizes the likelihood can have two peaks, so the search starts from several points."""
    with np.errstate(all="ignore"):
        ratios = [variance_ratio(arms, start) for start in (None, *np.array([[0.0], [0.1], [10.0]]))]
        best = min(
            (ratio for ratio in ratios if np.isfinite(ratio[0])),
            key=lambda ratio: deviance(arms, ratio)[0],
            default=np.array([1e15]),
        )
    return float(best[0] / (1 + best[0]))


def interval(arms: Sequence[Clusters]) -> tuple[float, float]:
    """Wald's 95% interval, which is exact for normal outcomes whatever the sizes. Its ends are at least 0.

    With weights n/(1 + nγ) at the true variance ratio γ, the weighted mean square between clusters over that within
    has an F distribution. The interval holds each γ that this does not reject.
    """
    between_df = sum(arm.size.size - 1 for arm in arms)
    within_df = sum(float(arm.participants[0] - arm.count[0]) for arm in arms)
    within = sum(float(arm.within[0]) for arm in arms) / within_df

    def statistic(icc: float) -> float:
        squares = 0.0
        for arm in arms:
            weights = arm.size[0] * (1 - icc) / (1 + (arm.size[0] - 1) * icc)
            if weights.any():
                squares += weights @ (arm.mean[0] - weights @ arm.mean[0] / weights.sum()) ** 2
        return squares / between_df / within

    def end(chance: float) -> float:
        critical = special.fdtri(between_df, within_df, chance)
        return float(optimize.brentq(lambda icc: statistic(icc) - critical, 0, 1)) if statistic(0) > critical else 0.0

    return end(0.975), end(0.025)
