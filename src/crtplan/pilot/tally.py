"""One pass over pilot data, keeping a running summary of each cluster."""

import unicodedata
from dataclasses import dataclass, field

from crtplan.errors import InvalidInput
from crtplan.pilot.sheets import Sheet
from crtplan.pilot.values import MISSING, Numbers, Outcomes

MOST_CLUSTERS = 1_000_000

_SUMMARY_NAMES = ("total", "totals", "grand total", "subtotal", "sum", "overall", "average")


@dataclass(frozen=True)
class Request:
    """The columns to read, and how."""

    cluster: str
    outcome: str
    trials: str | None = None
    arm: str | None = None
    event: str | None = None
    decimal: str | None = None
    sheet: str | None = None

    @property
    def columns(self) -> list[str]:
        return [name for name in (self.cluster, self.outcome, self.trials, self.arm) if name is not None]


@dataclass(slots=True)
class Cluster:
    arm: str
    first_row: int
    size: float = 0.0
    mean: float = 0.0
    squares: float = 0.0

    def add(self, size: float, mean: float, squares: float) -> None:
        """Pooling about the running mean loses no digits when the mean is large."""
        gap, share = mean - self.mean, size / (self.size + size)
        self.squares += squares + gap * gap * self.size * share
        self.mean += gap * share
        self.size += size


@dataclass
class Tally:
    clusters: dict[str, Cluster] = field(default_factory=dict)
    left_out: int = 0
    event: str | None = None  # None for a continuous outcome.
    has_two_values: bool = False


def tally(sheet: Sheet, request: Request) -> Tally:
    numbers = Numbers(sheet.columns[1], sheet.delimiter, request.decimal)
    totals = Numbers(sheet.columns[2], sheet.delimiter, request.decimal) if request.trials is not None else None
    outcomes, found = Outcomes(numbers, request.event), Tally()
    for row, cells in sheet.rows:
        if not MISSING.isdisjoint(cells):
            found.left_out += 1
            continue
        if totals is None:
            size, mean, squares = 1.0, outcomes.read(cells[1], row), 0.0
        else:
            events, size = numbers.read_count(cells[1], row), totals.read_count(cells[2], row)
            if events > size:
                raise numbers.refuse(row, cells[1], f"is more events than the total of {cells[2]}; correct one of them")
            if not size:
                found.left_out += 1
                continue
            mean, squares = events / size, events * (1 - events / size)
        _cluster(found.clusters, cells[0], "" if request.arm is None else cells[-1], row).add(size, mean, squares)
    numbers.finish()
    if totals:
        found.event = f"the count in {sheet.columns[1]}"
    elif outcomes.is_binary:
        found.event = outcomes.event_taken
    found.has_two_values = outcomes.has_two_values
    return found


def _cluster(clusters: dict[str, Cluster], name: str, arm: str, row: int) -> Cluster:
    name = unicodedata.normalize("NFC", name)
    if (cluster := clusters.get(name)) is None:
        if name.casefold().rstrip(":") in _SUMMARY_NAMES:
            raise InvalidInput(
                f'row {row}, "{name}", looks like a summary of other rows; delete it, or rename the cluster', line=row
            )
        if len(clusters) >= MOST_CLUSTERS:
            raise InvalidInput(
                f"there are over {MOST_CLUSTERS:,} clusters, the limit; is --cluster the right column?", line=row
            )
        cluster = clusters[name] = Cluster(arm, row)
    elif cluster.arm != arm and cluster.arm.casefold() != arm.casefold():
        clash = (
            f'row {row} puts cluster "{name}" in arm "{arm}", but row {cluster.first_row} puts it in "{cluster.arm}"'
        )
        raise InvalidInput(
            f"{clash}; a cluster has one arm, so correct the row or give each cluster its own name", line=row
        )
    return cluster
