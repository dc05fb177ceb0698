"""A value for each arm, and the arrays that the numerical code passes around."""

from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


class Arms(NamedTuple, Generic[T]):
    """One value for the control arm and one for the intervention arm."""

    control: T
    intervention: T

    @property
    def same(self) -> bool:
        return bool(self.control == self.intervention)
