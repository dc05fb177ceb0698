"""Planning values from a pilot file."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from crtplan.errors import InvalidInput
from crtplan.files import label_of
from crtplan.methods.answer import plain
from crtplan.pilot import adequacy, icc, moments, snippet
from crtplan.pilot.components import cluster_level_effects, components
from crtplan.pilot.figures import Figure, SpecValue
from crtplan.pilot.findings import Findings, Icc
from crtplan.pilot.outcomes import Figures, Kind
from crtplan.pilot.preparing import Prepared, prepare
from crtplan.pilot.request import Request
from crtplan.pilot.sample import Sample
from crtplan.pilot.sheets import read_table
from crtplan.pilot.table import Mask, how_many

__all__ = ["Estimate", "Request", "SpecValue", "estimate"]

_FURTHER_KEYS = (
    *("subcluster_icc", "cluster_autocorrelation", "individual_autocorrelation"),
    *("r2_cluster", "r2_subcluster", "r2_individual", "rate", "overdispersion", "follow_up", "between_cluster_cv"),
)


class Estimate(Findings):
    """The findings, and the forms in which they are handed on."""

    def spec_values(self) -> dict[str, SpecValue]:
        """What the pilot offers to a spec, by dotted key."""
        return snippet.spec_values(self)

    def fragment(self) -> str:
        """Those values as TOML."""
        return snippet.as_toml(self.spec_values())

    def to_dict(self) -> dict[str, Any]:
        figures = {
            "cluster_size.mean": self.size_mean,
            "cluster_size.cv": self.size_cv,
            f"outcome.{self.kind.average}": self.mean,
            "control_value": self.control,
            **self.figures,
        }
        if self.kind.average in _FURTHER_KEYS:
            figures[self.kind.average] = self.mean
        values = {key: figure.value for key, figure in figures.items() if figure}
        return {
            "clusters": self.clusters,
            "participants": self.participants,
            "measurements": self.measurements,
            "subclusters": self.subclusters,
            "periods": self.periods,
            "rows_left_out": self.rows_left_out,
            "rows_not_selected": self.rows_not_selected,
            "cluster_size": {"mean": self.size_mean.value, "cv": self.size_cv.value},
            "outcome": self.kind.to_dict(self.mean.value, self.figures),
            "arm_means": self.arm_means or None,
            "control_arm": self.control_arm,
            "control_value": values.get("control_value"),
            "icc": self.icc and _icc_as_dict(self.icc),
            **{key: values.get(key) for key in _FURTHER_KEYS},
            "intervals": {key: list(each.interval) for key, each in figures.items() if each and each.interval},
            "warnings": plain(self.warnings),
            "fragment": self.fragment(),
        }


def _icc_as_dict(found: Icc) -> dict[str, Any]:
    return {"anova": found.anova, "reml": found.reml, "interval": list(found.interval), "planning": found.planning}


def estimate(path: str | Path, request: Request) -> Estimate:
    """`path` may be `-` for standard input. Whatever is wrong with the file raises `InvalidInput`."""
    try:
        return from_prepared(str(path), prepare(read_table(path, request), request), request)
    except InvalidInput as error:
        error.file = error.file or label_of(path)
        raise


def from_prepared(file: str, data: Prepared, request: Request) -> Estimate:
    sample, kind = data.sample, data.kind
    adequacy.refuse_uninformative(sample, kind, request)
    correlation, shares = _correlations(sample, kind) if adequacy.has_participants(sample) else (None, {})
    size_mean, size_cv = moments.size_figures(sample)
    arm_means = np.bincount(sample.arm, sample.totals) / np.bincount(sample.arm, sample.exposure)
    measurements = int(sample.size.sum())
    found = Estimate(
        file=file,
        kind=kind,
        clusters=how_many(sample.cluster),
        participants=measurements if sample.participant is None else how_many(sample.participant),
        measurements=measurements,
        subclusters=None if sample.subcluster is None else how_many(sample.subcluster),
        periods=sample.periods,
        rows_left_out=data.left_out,
        rows_not_selected=data.not_selected,
        selection=", ".join(f"{name} is {value}" for name, value in request.where),
        size_mean=size_mean,
        size_cv=size_cv,
        harmonic_exposure=float(1 / (1 / np.bincount(sample.cell, sample.exposure)).mean()),
        mean=_mean(sample, kind, np.ones(len(sample.arm), bool)),
        arm_means=dict(zip(data.arms, arm_means.tolist(), strict=False)),
        control_arm=None if data.control is None else data.arms[data.control],
        control=None if data.control is None else _mean(sample, kind, sample.arm == data.control),
        icc=correlation,
        figures={**kind.figures(sample, correlation.planning if correlation else 0), **shares},
        covariates=tuple(each.name + (" (as categories)" if each.categories > 2 else "") for each in sample.covariates),
        cluster_level=cluster_level_effects(sample),
        warnings=(),
    )
    return replace(found, warnings=(*data.advice, *adequacy.cautions(found), *kind.advice(sample)))


def _mean(sample: Sample, kind: Kind, rows: Mask) -> Figure:
    totals, exposure = sample.by_cluster(sample.totals * rows), sample.by_cluster(sample.exposure * rows)
    ratio = moments.Ratio(totals[exposure > 0], exposure[exposure > 0])
    return kind.mean(ratio) if len(ratio.below) > 1 and np.isfinite(ratio.variance) else Figure(ratio.value, None)


def _correlations(sample: Sample, kind: Kind) -> tuple[Icc, Figures]:
    """Two levels are planned with the ANOVA estimate. More need one model for all their correlations, so REML's."""
    values = kind.analysed(sample)
    groups = icc.summarise(sample, values, sample.cell)
    has_two_levels = sample.subcluster is None and sample.periods == 1
    interval = kind.icc_interval(groups) if has_two_levels else None
    shares = components(sample, values) if interval is None or sample.covariates else {}
    if fitted := shares.pop("icc", None):
        interval = interval or fitted.interval
    assert interval is not None
    if has_two_levels or fitted is None:
        return Icc(icc.anova(groups), icc.reml(groups), interval, "ANOVA"), shares
    anova = icc.anova(groups) if sample.subcluster is None else icc.nested_anova(sample, values, sample.subcluster)
    return Icc(anova, fitted.value, interval, "REML"), shares
