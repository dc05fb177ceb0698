"""A pilot's findings as the keys of a spec, and those keys as TOML."""

import json
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from crtplan.display import as_typed, exact, series, significant
from crtplan.files import STANDARD_INPUT
from crtplan.pilot.figures import BELOW_ONE, SpecValue, rounded, within_limits
from crtplan.pilot.findings import Findings, Icc

_TABLES = ("outcome", "design", "covariates")
_LARGEST_CV = 3
_MOST_ARMS = 100
_NEEDS_PERIODS = "for several periods, or a baseline"


def spec_values(found: Findings) -> dict[str, SpecValue]:
    """By dotted key. Each value is rounded, and within what a spec accepts."""
    name = "" if found.file == STANDARD_INPUT else f" in {Path(found.file).name}"
    source = f"pilot data{name}" + (f" where {found.selection}" if found.selection else "")
    values = {"outcome.type": SpecValue(found.kind.type), found.kind.control_key: _control(found, source)}
    values |= found.kind.spec_values(found.figures, source)
    if found.icc is None:
        return values | _without_participants(found, source)
    values |= _icc(found, found.icc, source) | _correlations(found, source) | _sizes(found, source)
    if cv := _between_cluster_cv(found, source):
        note = "in place of every icc key; needs one cluster_size, the harmonic mean"
        values["outcome.between_cluster_cv"] = replace(cv, note=note, alternative=True)
    return values | _covariates(found, source)


def _control(found: Findings, source: str) -> SpecValue:
    if found.control and found.kind.accepts(found.control.value):
        return SpecValue(found.kind.typed(found.control.value), found.control.cited(f"the control arm of {source}"))
    if not found.arm_means:
        return SpecValue(found.kind.typed(found.mean.value), found.mean.cited(source))
    note = "over all arms, not the control arm; see the warning"
    return SpecValue(found.kind.typed(found.mean.value), found.mean.cited(f"all arms together in {source}"), note)


def _icc(found: Findings, icc: Icc, source: str) -> dict[str, SpecValue]:
    """The range is rounded outwards, and always holds the ICC."""
    negative = f" of {significant(icc.chosen)}, taken as 0," if icc.chosen < 0 else ""
    size = f"{found.participants:,} participants in {found.clusters:,} clusters"
    low = rounded(min(icc.interval[0], icc.planning), 3, False)
    high = rounded(min(max(icc.interval[1], icc.planning), BELOW_ONE), 3, True)
    interval = "the 95% confidence interval from the pilot data"
    if (closer := found.figures.get("subcluster_icc")) and high > rounded(closer.value):
        high, interval = rounded(closer.value), f"{interval}, cut off at the ICC within subclusters"
    values = {
        "outcome.icc": SpecValue(
            rounded(icc.planning), f"{icc.method} estimate{found.within}{negative} from {source}: {size}"
        ),
        "outcome.icc_range": SpecValue([low, high], interval),
    }
    arms = len(found.arm_means)
    if found.subclusters is None and arms < min(found.clusters, _MOST_ARMS + 1):
        prior = {"clusters": found.clusters, "cluster_size": _mean_size(found.size_mean.value)}
        values["outcome.icc_prior"] = SpecValue(
            prior | ({"arms": arms} if arms > 1 else {}), f"the size of the {source}"
        )
    return values


def _correlations(found: Findings, source: str) -> dict[str, SpecValue]:
    values, source = {}, f"REML estimate from {source}"
    if figure := found.figures.get("subcluster_icc"):
        values["outcome.subcluster_icc"] = within_limits(figure, source, 0, BELOW_ONE)
    for name, highest in (("cluster_autocorrelation", 1), ("individual_autocorrelation", BELOW_ONE)):
        if figure := found.figures.get(name):
            values[f"outcome.{name}"] = replace(within_limits(figure, source, 0, highest), note=_NEEDS_PERIODS)
    return values


def _mean_size(size: float) -> float:
    return rounded(size, 4 if size > 1.01 else 9)


def _sizes(found: Findings, source: str) -> dict[str, SpecValue]:
    mean, cv = _mean_size(found.size_mean.value), rounded(found.size_cv.value)
    if found.subclusters is not None:
        each = found.subclusters / found.clusters
        count = f"a mean of {significant(each)}, from {source}"
        return {
            "design.subclusters": SpecValue(int(each + 0.5), count),
            "design.subcluster_size": SpecValue(_mean_size(found.participants / found.subclusters), source),
        }
    if found.periods > 1:
        return {"design.cluster_size": SpecValue(mean, source, f"the mean in one period, with a CV of {exact(cv)}")}
    return {"design.cluster_size": SpecValue({"mean": mean, "cv": cv} if cv else mean, source)}


def _between_cluster_cv(found: Findings, source: str) -> SpecValue | None:
    figure = found.figures.get("between_cluster_cv")
    return within_limits(figure, source, 0, _LARGEST_CV) if figure else None


def _without_participants(found: Findings, source: str) -> dict[str, SpecValue]:
    """Hayes and Bennett's formula needs only each cluster's person-time, which is its size times the follow-up."""
    values = {}
    if cv := _between_cluster_cv(found, source):
        values["outcome.between_cluster_cv"] = cv
    time = min(found.harmonic_exposure, 1)
    return values | {
        "outcome.follow_up": SpecValue(rounded(time, 4), note="times cluster_size, this is a cluster's person-time"),
        "design.cluster_size": SpecValue(
            rounded(found.harmonic_exposure / time, 4), f"the harmonic mean of the clusters' person-time, from {source}"
        ),
    }


def _covariates(found: Findings, source: str) -> dict[str, SpecValue]:
    values, adjusted = {}, f"adjustment for {series(found.covariates)}, from {source}"
    for name in ("r2_cluster", "r2_subcluster", "r2_individual"):
        if figure := found.figures.get(name):
            values[f"covariates.{name}"] = within_limits(figure, adjusted, 0, BELOW_ONE)
    if found.cluster_level:
        values["covariates.cluster_level"] = SpecValue(found.cluster_level)
    return values


def as_toml(values: Mapping[str, SpecValue]) -> str:
    """An alternative, and its source, are comments."""
    tables: dict[str, list[str]] = defaultdict(list)
    for key, each in values.items():
        table, name, *inner = key.split(".")
        mark = "# " if each.alternative else ""
        line = f"{mark}{name} = {_literal({inner[0]: each.value} if inner else each.value)}"
        tables[table].append(f"{line}  # {one_line(each.note)}" if each.note else line)
        if each.source:
            tables["sources"].append(f'{mark}"{key}" = {_literal(each.source)}')
    return "\n".join("\n".join([f"[{name}]", *tables[name], ""]) for name in (*_TABLES, "sources") if tables[name])


def one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def _literal(value: Any) -> str:
    if isinstance(value, str):
        return json.dumps(one_line(value), ensure_ascii=False)
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{name} = {_literal(each)}' for name, each in value.items())} }}"
    return as_typed(exact(value))
