"""The logistic random-intercept model, by Newton's method on the Laplace approximation.

The parameters are each arm's log odds β and the variance s ≥ 0 between clusters. A cluster with y events among n
has its mode at η = β + s(y − np), and adds l(η) − (η − β)²/2s − ½·log(1 + s·np(1 − p)) to the log likelihood.
"""

from collections.abc import Sequence

import numpy as np

from crtplan.simulation.summaries import Clusters, Fit, mean_squares, residual_clusters, row_sums, some_rows, total
from crtplan.statistics.arms import Arms, Floats

_SETTLED = 1e-4  # The estimate's error is about the square of the last step, and the standard error's less than it.
_SINGLE, _DOUBLE = (np.float32, 6), (np.float64, 60)  # With the most steps that each is given.
_LARGEST_IN_SINGLE_PRECISION = 500  # It is twice as fast, but its rounding grows with the clusters' size and number.


def fit_logistic_mixed(both: Arms[Clusters]) -> Fit:
    risks = np.array([arm.overall_mean for arm in both])
    estimate, error = np.full((2, risks.shape[1]), np.nan)
    is_small = max(max(arm.size.max(), arm.size.shape[1]) for arm in both) <= _LARGEST_IN_SINGLE_PRECISION
    left = np.flatnonzero(((risks > 0) & (risks < 1)).all(axis=0))
    start = _start(both, risks)
    # A fit that does not soon settle in single precision is made again in double.
    for precision, most_steps in (_SINGLE, _DOUBLE) if is_small else (_DOUBLE,):
        if len(left):
            arms = [arm.in_precision(precision).rows(left) for arm in both]
            estimate[left], error[left] = _fit(arms, [each[..., left].astype(precision) for each in start], most_steps)
            left = left[np.isnan(error[left])]
    return Fit(estimate, error, residual_clusters(both))


def _fit(arms: Sequence[Clusters], start: Sequence[Floats], most_steps: int) -> tuple[Floats, Floats]:
    beta, variance, unit = start
    estimate, error = np.full((2, len(unit)), np.nan)
    moving = np.arange(len(unit))
    modes = [np.broadcast_to(row[:, None], arm.size.shape) for row, arm in zip(beta, arms, strict=True)]
    for _ in range(most_steps):
        if not len(moving):
            break
        modes = [_find_modes(*each, variance) for each in zip(arms, beta, modes, strict=True)]
        beta_step, variance_step, squared_error = _newton_step(arms, modes, variance)
        change = np.maximum(np.abs(beta_step).max(axis=0), np.abs(variance_step) / (variance + unit))
        beta, variance, settled = beta + beta_step, variance + variance_step, change < _SETTLED
        estimate[moving[settled]] = (beta[1] - beta[0])[settled]
        error[moving[settled]] = np.sqrt(squared_error[settled])
        going = np.flatnonzero(~settled & np.isfinite(change))
        if len(going) < len(moving):
            moving, beta, variance, unit = moving[going], beta[:, going], variance[going], unit[going]
            arms, modes = [arm.rows(going) for arm in arms], [some_rows(mode, going) for mode in modes]
    return estimate, error


def _start(arms: Arms[Clusters], risks: Floats) -> tuple[Floats, Floats, Floats]:
    """β and s from ANOVA, and the variance that a cluster's log odds would have if s were 0."""
    between, within, size = mean_squares(arms)
    unit = 1 / (size * (risks * (1 - risks)).mean(axis=0))
    df = residual_clusters(arms)
    variance = np.clip(np.nan_to_num((between / within * df / (df + 2) - 1) * unit, posinf=0), 0, 2)
    return np.log(risks / (1 - risks)) + variance * (risks - 0.5), variance, np.fmin(unit, 0.2)


def _find_modes(arm: Clusters, beta: Floats, modes: Floats, variance: Floats) -> Floats:
    spread = variance[:, None] * arm.size
    aim = beta[:, None] + spread * arm.mean
    for _ in range(50):
        risk = 1 / (1 + np.exp(-modes))
        pull = spread * risk
        step = (aim - pull - modes) / (1 + pull * (1 - risk))
        longest = np.abs(step).max()
        modes = modes + (step if longest < 1 else np.clip(step, -1, 1))
        if longest < 2e-3:  # The error left is less than half the square of this.
            break
    return modes


def _newton_step(arms: Sequence[Clusters], modes: Sequence[Floats], variance: Floats) -> tuple[Floats, Floats, Floats]:
    """Steps for β and s, and the variance of the log odds ratio from the observed information."""
    parts = np.array([_derivatives(arm, mode, variance[:, None]) for arm, mode in zip(arms, modes, strict=True)])
    score_beta, score_s, info_beta, info_cross, info_s = parts.transpose(1, 0, 2)
    tilt = info_cross / info_beta
    profile_score = total(list(score_s - tilt * score_beta))
    profile_info = total(list(info_s - tilt * info_cross))
    most = variance + 0.1
    step = np.where(profile_info > 0, profile_score / profile_info, np.sign(profile_score) * most / 2)
    step = np.clip(step, np.where(variance < 0.05, -variance, -0.6 * variance), most)
    on_boundary = variance + step <= 0
    from_variance = np.where(
        on_boundary, 0, (tilt[1] - tilt[0]) ** 2 / np.where(profile_info > 0, profile_info, np.nan)
    )
    beta_step = np.clip(score_beta / np.abs(info_beta) - tilt * step, -1, 1)
    return beta_step, step, (1 / info_beta).sum(axis=0) + from_variance


def _derivatives(arm: Clusters, modes: Floats, s: Floats) -> list[Floats]:
    """The scores for β and s, then the information for (β, β), (β, s) and (s, s)."""
    risk = 1 / (1 + np.exp(-modes))
    bernoulli = risk * (1 - risk)
    residual = arm.size * (arm.mean - risk)
    w = arm.size * bernoulli
    shrink = 1 / (1 + s * w)
    # Derivatives of w in η, and of D = 1 + s·w in β and s, each divided by D.
    w0 = w * shrink
    w1 = w0 * (1 - 2 * risk)
    w2 = w0 * (1 - 6 * bernoulli)
    d_beta = s * w1 * shrink
    d_s = w0 + d_beta * residual
    bend = s * w2 * shrink * shrink
    d_beta_beta = bend - d_beta * d_beta
    d_beta_s = w1 * shrink + bend * residual - d_beta * d_s
    d_s_s = residual * (w1 * shrink + d_beta_s - d_beta * w0)
    terms = (
        residual - d_beta / 2,
        (residual * residual - d_s) / 2,
        w0 + (d_beta_beta - d_beta * d_beta) / 2,
        w0 * residual + (d_beta_s - d_beta * d_s) / 2,
        w0 * residual * residual + (d_s_s - d_s * d_s) / 2,
    )
    return [row_sums(arm.weight, term) for term in terms]
