"""From a real total of clusters to whole numbers in each group."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from crtplan.spec.kinds import LARGEST_COUNT
from crtplan.spec.model import Group
from crtplan.statistics.roots import round_up

_SINGLE_STEPS = 200
_LOOK_BACK = 16


class Ladder:
    """The whole designs that rounding gives as the total rises. Each group is rounded up once."""

    def __init__(self, groups: Sequence[Group]):
        self._groups = groups
        everything = sum(group.share for group in groups)
        self.shares = [group.share / everything for group in groups]

    def rounded(self, total: float) -> tuple[int, ...]:
        return tuple(
            group.step * max(round_up(total * share / group.step), -(-group.floor // group.step))
            for group, share in zip(self._groups, self.shares, strict=True)
        )

    def total_past(self, counts: Sequence[int]) -> float:
        """The least total that rounds to more than these counts."""
        return min((count + 1e-5) / share for count, share in zip(counts, self.shares, strict=True))

    def first(
        self, total: float, accept: Callable[[tuple[int, ...]], bool], steps: int = _SINGLE_STEPS
    ) -> tuple[int, ...] | None:
        """The first design from `total` up that is accepted, or None if none within the size limit is.

        Power need not rise at every step, so the first `steps` designs are tried in turn. Only a long way is bisected.
        """
        for _ in range(steps):
            counts = self.rounded(total)
            if sum(counts) > LARGEST_COUNT:
                return None
            if accept(counts):
                return counts
            total = self.total_past(counts)
        low, high, factor = total, total, 1.1
        while not accept(self.rounded(high)):
            if high >= LARGEST_COUNT:
                return None
            low, high, factor = high, min(high * factor, LARGEST_COUNT), factor * factor
        while self.total_past(self.rounded(low)) < high and self.rounded(low) != self.rounded(high):
            middle = (low + high) / 2
            if self.rounded(self.total_past(self.rounded(low))) == self.rounded(high) or middle in (low, high):
                break
            low, high = (low, middle) if accept(self.rounded(middle)) else (middle, high)
        if steps and low - _LOOK_BACK > total:
            return self.first(low - _LOOK_BACK, accept)
        return self.rounded(high)


def in_proportion(groups: Sequence[Group], clusters: Sequence[float]) -> list[Group]:
    """The groups, with shares that keep a design's own allocation as it grows."""
    return [replace(group, share=k) for group, k in zip(groups, clusters, strict=True)]
