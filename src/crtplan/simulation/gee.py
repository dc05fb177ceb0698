"""Generalised estimating equations for two arms, with sandwich standard errors."""

from collections.abc import Sequence

import numpy as np

from crtplan.simulation.summaries import Clusters, Fit, residual_clusters, row_sums, total
from crtplan.statistics.arms import Arms, Floats

# Each squared residual is divided by (1 − leverage) to this power.
LEVERAGE_POWERS = {"none": 0, "kauermann-carroll": 1, "mancl-derouen": 2}


def fit_gee(arms: Arms[Clusters], *, outcome: str, linked: bool, exchangeable: bool, sandwich: str) -> Fit:
    """`linked` puts a binary outcome on the logit scale and a count on the log scale; otherwise it is identity."""
    correlation = _working_correlation(arms, outcome) if exchangeable else np.zeros(len(arms.control.within))
    estimates, variances = [], []
    for arm in arms:
        information, mean = _weighted_mean(arm, correlation)
        leverage = information / row_sums(arm.weight, information)[:, None]
        score = leverage * (arm.mean - mean[:, None])
        inflation = np.where(arm.weight > 0, 1 - leverage, 1) ** -LEVERAGE_POWERS[sandwich]
        variance = np.where(arm.count > 1, row_sums(arm.weight, score, score, inflation), np.nan)
        if linked and outcome != "continuous":
            variance /= _variance_function(mean, outcome) ** 2
            mean = np.log(mean / (1 - mean) if outcome == "binary" else mean)
        estimates.append(mean)
        variances.append(variance)
    return Fit(estimates[1] - estimates[0], np.sqrt(total(variances)), residual_clusters(arms))


def _variance_function(mean: Floats, outcome: str) -> Floats:
    return mean * (1 - mean) if outcome == "binary" else mean if outcome == "count" else np.ones_like(mean)


def _weighted_mean(arm: Clusters, correlation: Floats) -> tuple[Floats, Floats]:
    information = arm.size / (1 + (arm.size - 1) * correlation[:, None])
    weighted = arm.weight * information
    return information, (weighted * arm.mean).sum(axis=1) / weighted.sum(axis=1)


def _working_correlation(arms: Sequence[Clusters], outcome: str) -> Floats:
    """The moment estimate from Pearson residuals, iterated with the means and kept between 0 and 1."""
    correlation = np.zeros(len(arms[0].within))
    moving = np.arange(len(correlation))
    for _ in range(100):
        updated = _moment_estimate(arms, correlation[moving], outcome)
        unsettled = np.abs(updated - correlation[moving]) > 1e-8
        correlation[moving] = updated
        moving = moving[unsettled]
        if not len(moving):
            break
        if not unsettled.all():
            arms = [arm.rows(unsettled) for arm in arms]
    correlation[moving] = np.nan
    return correlation


def _moment_estimate(arms: Sequence[Clusters], correlation: Floats, outcome: str) -> Floats:
    squares, products, pairs = [], [], []
    for arm in arms:
        mean = _weighted_mean(arm, correlation)[1]
        deviation = arm.mean - mean[:, None]
        residual_total = arm.size * deviation
        unit = np.maximum(_variance_function(mean, outcome), 1e-300)
        squares.append((arm.within + row_sums(arm.weight, residual_total, deviation)) / unit)
        products.append((row_sums(arm.weight, residual_total, residual_total) / unit - squares[-1]) / 2)
        pairs.append((row_sums(arm.weight, arm.size, arm.size) - arm.participants) / 2)
    scale = total(squares) / (total([arm.participants for arm in arms]) - 2)
    estimate = total(products) / scale / np.maximum(total(pairs) - 2, 1)
    return np.asarray(np.clip(np.nan_to_num(estimate), 0, 1))
