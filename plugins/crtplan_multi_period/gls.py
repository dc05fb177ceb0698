"""The variance of the treatment effect by generalised least squares on cluster-period means."""

import numpy as np

from crtplan.plugin import Floats


def cluster_correlation(periods: int, autocorrelation: float, *, decay: bool) -> Floats:
    lags = np.abs(np.subtract.outer(np.arange(periods), np.arange(periods)))
    return np.asarray(autocorrelation ** (lags if decay else np.minimum(lags, 1)), float)


def treatment_variance(treatment: Floats, clusters: Floats, covariance: Floats) -> float:
    """The treatment element of (Σ ZᵀΣ⁻¹Z)⁻¹, with an effect for each period. `treatment` is NaN where unobserved.

    Sequences that are observed in the same periods share one inverse, and the number of clusters costs nothing.
    """
    observed = ~np.isnan(treatment)
    used = observed.any(axis=0)
    observed, covariance = observed[:, used], covariance[np.ix_(used, used)]
    # Period effects absorb a shift in any period, and centring avoids cancellation below.
    exposure = np.nan_to_num(treatment[:, used])
    exposure = np.where(observed, exposure - clusters @ exposure / (clusters @ observed), 0)
    full = np.asarray(np.linalg.inv(covariance), float)
    periods, cross, own = np.zeros_like(full), np.zeros(len(full)), 0.0
    alike: dict[bytes, list[int]] = {}
    for index, mask in enumerate(observed):
        alike.setdefault(mask.tobytes(), []).append(index)
    for members in alike.values():
        precision = _precision(covariance, full, observed[members[0]])
        weighted = clusters[members, None] * (exposure[members] @ precision)
        periods += clusters[members].sum() * precision
        cross += weighted.sum(axis=0)
        own += float((weighted * exposure[members]).sum())
    return 1 / max(own - float(cross @ np.linalg.solve(periods, cross)), 1e-14 * own)


def _precision(covariance: Floats, full: Floats, seen: np.ndarray) -> Floats:
    """The inverse of the covariance of the observed periods, with zeros for the rest."""
    if seen.all():
        return full
    if 2 * seen.sum() > len(seen):  # Taking a few periods out of the full inverse is cheaper than inverting again.
        gaps = full[:, ~seen]
        return np.asarray((full - gaps @ np.linalg.solve(gaps[~seen], gaps.T)) * np.outer(seen, seen))
    precision = np.zeros_like(full)
    precision[np.ix_(seen, seen)] = np.linalg.inv(covariance[np.ix_(seen, seen)])
    return precision
