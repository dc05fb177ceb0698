"""What a design counts."""

from dataclasses import dataclass

from crtplan.statistics.sizes import Sizes


@dataclass(frozen=True, slots=True)
class Group:
    """Clusters that are counted and rounded together: an arm, a stratum or a sequence.

    `clusters` is None when it is solved for; the group then gets its `share` of the total, rounded up to a multiple
    of `step`, and at least `floor`. A size that is solved for is a multiple of `size_step`. If every group has a
    `name`, they are the trial's arms, with the control first.
    """

    sizes: Sizes
    clusters: float | None = None
    share: float = 1.0
    floor: int = 2
    step: int = 1
    size_step: int = 1
    name: str | None = None


@dataclass(frozen=True, slots=True)
class FreeCount:
    """A further whole number of a design, such as the classes in a school. `solve = name` finds it.

    Its `value` is None when it is solved for. Its `label` may hold the trial's nouns: "{subclusters} per {cluster}".
    """

    name: str
    label: str
    value: float | None = None
    floor: int = 1
    step: int = 1
