"""What `plan` returns."""

import json
import math
from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, fields, is_dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from crtplan.spec.model import Spec
from crtplan.statistics.arms import Arms

if TYPE_CHECKING:
    from crtplan.methods.method import Method
    from crtplan.methods.registry import Installed
    from crtplan.methods.trial import Trial

RESULT_VERSION = 1


def tidy(number: float) -> float:
    """A count without floating-point dust, and as an integer if it is whole."""
    if type(number) is int:
        return number
    nearest = round(number)
    return nearest if abs(number - nearest) <= 1e-12 * nearest else number


@dataclass(frozen=True, slots=True)
class Counts:
    """The arms are None in a design that has none."""

    control: float | None
    intervention: float | None
    total: float

    @classmethod
    def of(cls, control: float, intervention: float) -> Self:
        return cls(tidy(control), tidy(intervention), tidy(control + intervention))

    @classmethod
    def without_arms(cls, total: float) -> Self:
        return cls(None, None, tidy(total))


class Headcount(NamedTuple):
    """How large a trial is."""

    clusters: Counts
    cluster_size: Arms[float]
    participants: Counts


@dataclass(frozen=True, slots=True)
class Advice:
    """A warning to the author of a spec."""

    code: str
    message: str


@dataclass(frozen=True)
class SimulationResult:
    """Rates with Wilson's 95% intervals. `failed_fits` is with the effect, `failed_fits_under_null` without."""

    power: float
    power_interval: tuple[float, float]
    type_1_error: float
    type_1_error_interval: tuple[float, float]
    replicates: int
    failed_fits: int
    failed_fits_under_null: int
    seed: int
    analysis: str
    sandwich: str | None
    clusters_for_target: dict[str, Any] | None = None
    analysis_holding_level: dict[str, Any] | None = None


@dataclass(frozen=True, slots=True)
class Answer:
    """The figures of one solved spec."""

    power: float
    effect: float
    unrounded: float | None
    clusters: Counts
    cluster_size: Arms[float]
    participants: Counts
    design_effect: Arms[float] | None
    details: dict[str, Any]
    warnings: tuple[Advice, ...]
    simulation: SimulationResult | None


@dataclass(frozen=True, slots=True)
class Row:
    """A sensitivity cell or a scenario: the keys that were `set`, and an `answer` or an `error`."""

    set: dict[str, Any]
    answer: Answer | None = None
    error: dict[str, Any] | None = None
    name: str | None = None

    def to_dict(self) -> dict[str, Any]:
        named = {"name": self.name} if self.name else {}
        return named | {"set": plain(self.set)} | (dict(plain(self.answer)) if self.answer else {"error": self.error})


@dataclass(frozen=True)
class Workings:
    """What the text needs beyond the figures: the method at work, its trial, and whom to blame for a crash."""

    method: "Method[Any]"
    trial: "Trial"
    installed: "Installed"

    def blamed(self) -> AbstractContextManager[None]:
        return self.installed.blamed()


@dataclass(frozen=True, repr=False)
class Result(Answer):
    """A planned trial. `to_dict` gives what `crtplan run --json` prints."""

    method: str
    solve: str
    ranges: tuple[dict[str, Any], ...]
    sensitivity: tuple[Row, ...]
    scenarios: tuple[Row, ...]
    inputs: dict[str, Any]
    provenance: dict[str, Any]
    spec: Spec = field(compare=False)
    _workings: Workings = field(compare=False)

    def to_dict(self) -> dict[str, Any]:
        figures = [each.name for each in fields(Answer)]
        names = ("method", "solve", *figures, "ranges", "sensitivity", "scenarios", "inputs", "provenance")
        return {"result_version": RESULT_VERSION} | {name: plain(getattr(self, name)) for name in names}

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), allow_nan=False)

    def __repr__(self) -> str:
        from crtplan.methods.summary import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from crtplan.methods.summary import as_html

        return as_html(self)


def plain(value: Any) -> Any:
    """As JSON's own types. A number that is not finite is a fault in a method, and is refused here."""
    if value is None or type(value) in (str, int, bool):
        return value
    if isinstance(value, float):
        if not math.isfinite(value):
            raise ValueError(f"a result came out as {value}")
        return float(value)
    if isinstance(value, Arms):
        return {"control": plain(value.control), "intervention": plain(value.intervention)}
    if isinstance(value, Row):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {str(name): plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if is_dataclass(value):
        return {each.name: plain(getattr(value, each.name)) for each in fields(value)}
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    raise TypeError(f"a result holds a {type(value).__name__}, which JSON cannot")
