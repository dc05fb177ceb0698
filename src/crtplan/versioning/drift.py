"""How today's inputs and results differ from a lock's."""

import json
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from crtplan.errors import CrtplanError
from crtplan.methods.result import Result
from crtplan.planning.loading import load
from crtplan.planning.plan import plan
from crtplan.spec.dotted import leaves
from crtplan.spec.kinds import shown
from crtplan.spec.model import Spec
from crtplan.versioning.lock import Lock, lock_of

_NOISE = 1e-7
_STANDARD_ERRORS = 4  # Two honest runs differ by more about once in 16,000 comparisons.
_SIMULATED_RATES = ("power", "type_1_error")
_SIMULATED_COUNTS = ("failed_fits", "failed_fits_under_null")
_FOLLOW_FROM_RATES = ("power_interval", "type_1_error_interval", "clusters_for_target", "analysis_holding_level")


@dataclass(frozen=True)
class Change:
    key: str
    old: Any
    new: Any

    def __str__(self) -> str:
        old, new = ("(none)" if value is None else shown(value) for value in (self.old, self.new))
        return f"{self.key}: {old} -> {new}"


@dataclass(frozen=True)
class Drift:
    inputs: list[Change]
    results: list[Change]
    software_changed: bool

    def __bool__(self) -> bool:
        return bool(self.inputs or self.results)


def drift(lock: Lock, result: Result, *, attribute: bool = True) -> Drift:
    """With `attribute`, changed inputs are put back and solved again, to see if the software has changed too."""
    inputs = changed_inputs(lock, result.spec)
    results = list(_changed("", lock.results, lock_of(result).results))
    software_changed = bool(results) and not inputs
    if attribute and inputs and results:
        with suppress(CrtplanError):
            again = plan(load(lock.inputs, registry=result.spec._origin.registry))
            software_changed = any(_changed("", lock.results, lock_of(again).results))
    return Drift(inputs, results, software_changed)


def changed_inputs(lock: Lock, spec: Spec) -> list[Change]:
    inputs = lock.inputs
    with suppress(CrtplanError):  # Reading them again fills in any key that was added after the lock was written.
        inputs = load(inputs, registry=spec._origin.registry).inputs()
    old, new = dict(leaves(inputs)), dict(leaves(spec.inputs()))
    return [Change(key, old.get(key), new.get(key)) for key in new | old if old.get(key) != new.get(key)]


def _changed(key: str, old: Any, new: Any) -> Iterator[Change]:
    """Only what the lock holds is compared, so a figure that a later release adds is no drift."""
    if key in ("sensitivity", "scenarios") and isinstance(old, list) and all(isinstance(row, dict) for row in old):
        before, after = ({_row_name(row): row for row in rows} for rows in (old, new))
        for name in before | after:
            if name in before and name in after and ("error" in before[name]) == ("error" in after[name]):
                yield from _changed(f"{key}[{name}]", before[name], after[name])
            else:
                yield Change(f"{key}[{name}]", *(_row_state(rows.get(name)) for rows in (before, after)))
    elif isinstance(old, dict) and isinstance(new, dict):
        for name in old:
            if name != "set" and not (key.endswith("simulation") and _within_chance(name, old, new)):
                yield from _changed(f"{key}.{name}".lstrip("."), old[name], new.get(name))
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from _changed(f"{key}.{index}", *pair)
    elif old != new and not (_is_number(old) and _is_number(new) and _is_noise(old, new)):
        yield Change(key, old, new)


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e300


def _is_noise(old: float, new: float) -> bool:
    return not (type(old) is type(new) is int) and math.isclose(old, new, rel_tol=_NOISE, abs_tol=1e-13)


def _within_chance(name: str, old: dict[str, Any], new: dict[str, Any]) -> bool:
    if name not in _SIMULATED_RATES + _SIMULATED_COUNTS or not _is_number(old[name]):
        return name in _FOLLOW_FROM_RATES
    replicates = new["replicates"]
    before, after = (each[name] / (replicates if name in _SIMULATED_COUNTS else 1) for each in (old, new))
    rate = (before + after) / 2
    return bool(
        abs(before - after) <= _STANDARD_ERRORS * math.sqrt(2 * max(rate * (1 - rate), 1 / replicates) / replicates)
    )


def _row_name(row: dict[str, Any]) -> str:
    if "name" in row:
        return str(row["name"])
    settings = json.loads(json.dumps(row.get("set"), sort_keys=True), parse_int=float)
    return ", ".join(
        f"{key}={f'{value:.15g}' if isinstance(value, float) else value}" for key, value in leaves(settings)
    )


def _row_state(row: dict[str, Any] | None) -> str | None:
    return None if row is None else "no solution" if "error" in row else "solved"
