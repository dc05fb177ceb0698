"""What the user asks of a pilot file."""

from dataclasses import dataclass

from crtplan.errors import InvalidInput

_CLASHES = {
    ("trials", "event"): "with --trials the outcome is already a count of events, so leave out --event",
    ("time", "event"): "with --time the outcome is already a count of events, so leave out --event",
    ("trials", "time"): "events are out of --trials or over --time, not both; leave one out",
    ("trials", "participant"): "with --trials a row is many participants, so leave out --participant",
    ("subcluster", "period"): "--subcluster and --period are not fitted together; keep one period with --where",
}
_NEEDS = {
    ("participant", "period"): "--participant follows people from one period to another, so add --period",
    ("control", "arm"): "--control names a value of the arm's column, so add --arm",
}


@dataclass(frozen=True)
class Request:
    """The columns to read, and how. `where` holds pairs of a column and a value; `decimal` is "." or ","."""

    cluster: str
    outcome: str
    trials: str | None = None
    arm: str | None = None
    event: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    control: str | None = None
    subcluster: str | None = None
    period: str | None = None
    participant: str | None = None
    time: str | None = None
    covariates: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    where: tuple[tuple[str, str], ...] = ()

    def __post_init__(self) -> None:
        for (one, other), message in _CLASHES.items():
            if getattr(self, one) is not None and getattr(self, other) is not None:
                raise InvalidInput(message)
        for (one, other), message in _NEEDS.items():
            if getattr(self, one) is not None and getattr(self, other) is None:
                raise InvalidInput(message)

    @property
    def grouping(self) -> list[str]:
        """The columns that hold names."""
        names = (self.cluster, self.subcluster, self.period, self.participant, self.arm)
        return [name for name in names if name is not None]

    @property
    def measured(self) -> list[str]:
        """The columns that hold values."""
        return [name for name in (self.outcome, self.trials, self.time, *self.covariates) if name is not None]

    @property
    def analysed(self) -> list[str]:
        return self.grouping + self.measured

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(self.analysed + [name for name, _ in self.where]))
