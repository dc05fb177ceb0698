"""How large a trial is."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from crtplan.display import exact, whole
from crtplan.spec.nouns import Noun
from crtplan.statistics.arms import Arms


def tidy(number: float) -> float:
    """A count without floating-point dust, and as an integer if it is whole."""
    if type(number) is int:
        return number
    nearest = round(number)
    return nearest if abs(number - nearest) <= 1e-12 * nearest else number


@dataclass(frozen=True, slots=True)
class Counts:
    """A view of the arms: the control, all the others together, and the total. A design with no arms has only that."""

    control: float | None
    intervention: float | None
    total: float

    @classmethod
    def of(cls, control: float, intervention: float, *further: float) -> Self:
        treated = intervention + sum(further)
        return cls(tidy(control), tidy(treated), tidy(control + treated))

    @classmethod
    def without_arms(cls, total: float) -> Self:
        return cls(None, None, tidy(total))


class Headcount(NamedTuple):
    """The clusters, their mean size and the participants."""

    clusters: Counts
    cluster_size: Arms[float]
    participants: Counts


@dataclass(frozen=True, slots=True)
class ArmCount:
    """One named arm."""

    name: str
    clusters: float
    participants: float


@dataclass(frozen=True, slots=True)
class Level:
    """One level of nesting. `name` is its key in `[trial]`, and `total` is how many there are in the whole trial."""

    name: str
    noun: Noun
    total: float


def split(counts: Mapping[str, float]) -> str:
    """`13 per arm`, or `13 control, 26 intervention`."""
    shown = [exact(each) for each in counts.values()]
    if len(set(shown)) == 1:
        return f"{shown[0]} per arm"
    return ", ".join(f"{each} {arm}" for arm, each in zip(counts, shown, strict=True))


def described(total: float, arms: Sequence[ArmCount]) -> str:
    """`26 clusters (13 per arm)`."""
    counts = {arm.name: arm.clusters for arm in arms}
    if not arms or any(each % 1 for each in counts.values()):
        return f"{whole(total)} clusters"
    return f"{whole(total)} clusters ({split(counts)})"
