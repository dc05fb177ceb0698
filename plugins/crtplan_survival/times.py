"""Exponential times to an event, cut short by the end of the trial."""

import math
from dataclasses import dataclass

from scipy import special


@dataclass(frozen=True)
class Times:
    """One arm. Participants enter evenly over `accrual`, and the trial ends `follow_up` after the last."""

    hazard: float
    follow_up: float = 1.0
    accrual: float = 0.0

    @property
    def longest(self) -> float:
        return self.follow_up + self.accrual

    @property
    def median(self) -> float:
        return math.log(2) / self.hazard

    @property
    def event_probability(self) -> float:
        """1 − (e^(−λf) − e^(−λ(f + a)))/(λa), in a form that holds as a goes to 0."""
        survives_accrual = special.exprel(-self.hazard * self.accrual)
        return -math.expm1(math.log(survives_accrual) - self.hazard * self.follow_up)
