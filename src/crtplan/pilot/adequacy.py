"""Refusing a sample that cannot give what is asked of it, and warning of one that can hardly do so."""

from collections.abc import Iterator

import numpy as np

from crtplan.display import series, significant
from crtplan.errors import InvalidInput
from crtplan.methods.advice import Advice
from crtplan.pilot.findings import Findings
from crtplan.pilot.outcomes import Kind
from crtplan.pilot.request import Request
from crtplan.pilot.sample import Sample
from crtplan.pilot.table import Integers, first_places, how_many, some
from crtplan.statistics.arms import Floats

_FEW_CLUSTERS = 30
_WIDE_INTERVAL = 0.2
_SHARES = ("cluster_autocorrelation", "r2_cluster", "r2_subcluster")


def has_participants(sample: Sample) -> bool:
    return bool(sample.cell_sizes.max() > 1)


def refuse_uninformative(sample: Sample, kind: Kind, request: Request) -> None:
    if how_many(sample.cluster) == 1:
        raise InvalidInput(
            f"there is only one cluster, and an ICC needs at least two; is {request.cluster} the right column?"
        )
    _refuse_unrepeated(sample, request)
    if how_many(sample.cell) == how_many(sample.group):
        raise InvalidInput(
            f"each arm has only one cluster, so clusters cannot be told from arms; is {request.arm} the right column?"
        )
    needs_participants = kind.needs_participants or request.period or request.covariates
    if needs_participants and not has_participants(sample):
        raise InvalidInput(
            f"every cluster has one participant{' in a period' if request.period else ''}, so nothing varies within "
            f"clusters; check {request.cluster}, fill down any merged cells in it, or for counts out of a total, "
            "add --trials"
        )
    group = sample.group[sample.cell_rows]
    if has_participants(sample) and sample.cell_sizes[np.bincount(group)[group] > 1].max() == 1:
        raise InvalidInput(f"no arm has both two clusters and a cluster of two participants; check {request.arm}")
    if not np.ptp(sample.values) and not sample.squares.any():
        has_no_event = request.event and not sample.values[0]
        cure = f'no row has the event "{request.event}"' if has_no_event else f"check {request.outcome}"
        raise InvalidInput(f"the outcome is constant, the same in every row, so it has no ICC; {cure}")
    units = {"cluster": sample.cell, "subcluster": sample.subcluster, "participant": sample.participant}
    for name, unit in units.items():
        if unit is not None and has_participants(sample) and not _varies_within(sample, unit):
            raise InvalidInput(
                f"the outcome never varies within a {name}, so the {'ICC' if name == 'cluster' else 'correlation'} "
                f"would be 1; is {request.outcome} measured on {name}s?"
            )


def _varies_within(sample: Sample, unit: Integers) -> bool:
    values: Floats = sample.totals / sample.exposure
    firsts = values[first_places(unit)][unit]
    return bool(sample.squares.any() or (np.abs(values - firsts) > 1e-14 * np.abs(firsts) + 1e-100).any())


def _refuse_unrepeated(sample: Sample, request: Request) -> None:
    clusters, rows = how_many(sample.cluster), sample.size.sum()
    if request.period and how_many(sample.cell) == clusters:
        raise InvalidInput(f"no cluster has rows in two periods; check {request.period}, or leave out --period")
    if sample.participant is not None and how_many(sample.participant) == rows:
        raise InvalidInput(
            f"no participant has rows in two periods; check {request.participant}, or leave out --participant"
        )
    if sample.subcluster is not None and how_many(sample.subcluster) == clusters:
        raise InvalidInput(
            f"no cluster has two subclusters; check that {request.subcluster} lies within {request.cluster}, "
            "or leave out --subcluster"
        )
    if sample.subcluster is not None and how_many(sample.subcluster) == rows:
        raise InvalidInput(f"every subcluster has one participant; check {request.subcluster}, or leave it out")


def cautions(found: Findings) -> Iterator[Advice]:
    yield from _on_the_control_arm(found)
    if found.icc is None:
        yield Advice(
            "no_participants",
            "Each cluster has one row, taken as its events and its person-time. That gives no ICC, so the fragment "
            "plans with between_cluster_cv.",
        )
        return
    if found.icc.chosen < 0:
        yield Advice(
            "negative_icc",
            f"The ANOVA estimate is negative ({significant(found.icc.anova)}), so the fragment plans with 0. "
            "Few true ICCs are 0.",
        )
    low, high = found.icc.interval
    if found.clusters < _FEW_CLUSTERS or high - low > _WIDE_INTERVAL:
        span = f"anything from {significant(low, 2)} to {significant(high, 2)} fits its {found.clusters:,} clusters"
        yield Advice(
            "small_pilot",
            f"This pilot is too small to say much about the ICC: {span}. Weigh it against published ICCs.",
        )
    if absent := [name for name in _SHARES if name in found.figures and found.figures[name] is None]:
        yield Advice(
            "no_variance",
            f"The pilot cannot give {series(absent, 'or')}, since that is a share of a variance that it estimates as "
            "0. Take a value from published trials.",
        )


def _on_the_control_arm(found: Findings) -> Iterator[Advice]:
    pooled = f"so the fragment has the {found.kind.average} over all arms, {found.kind.shown(found.mean.value)}"
    if found.arm_means and found.control is None:
        arms = some([f'"{name}"' for name in found.arm_means], conjunction="or")
        yield Advice(
            "unknown_control", f"The labels do not say which arm is the control, {pooled}. Add --control with {arms}."
        )
    elif found.control and not found.kind.accepts(found.control.value):
        yield Advice(
            "extreme_control",
            f"The control arm's {found.kind.average} is {found.kind.shown(found.control.value)}, with which no trial "
            f"can be planned, {pooled}. Replace it with a value from elsewhere.",
        )
