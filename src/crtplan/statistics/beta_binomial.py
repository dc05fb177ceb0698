"""The number of events in a cluster."""

import numpy as np

from crtplan.statistics.arms import Floats


def beta_binomial_pmf(size: int, proportion: float, icc: float) -> Floats:
    """P(0), …, P(size) events, with this mean proportion and ICC. An ICC of 0 gives the binomial."""
    # Ratios of successive terms stay accurate as the ICC tends to 0, where beta functions cancel.
    spread = icc / (1 - icc)
    events = np.arange(size, dtype=float)
    odds = (proportion + events * spread) / (1 - proportion + (size - 1 - events) * spread)
    logs = np.concatenate([[0.0], np.cumsum(np.log((size - events) / (events + 1) * odds))])
    pmf = np.exp(logs - logs.max())
    return np.asarray(pmf / pmf.sum())
