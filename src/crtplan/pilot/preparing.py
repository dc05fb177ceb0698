"""From the cells of a file to a sample: which rows count, and what their values mean."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from crtplan.errors import InvalidInput
from crtplan.methods.advice import Advice
from crtplan.pilot import missing, outcomes
from crtplan.pilot.merged import fill_down
from crtplan.pilot.names import Names, control_arm, similar_names
from crtplan.pilot.request import Request
from crtplan.pilot.rounds import repeated_participants
from crtplan.pilot.sample import Covariate, Sample
from crtplan.pilot.spelling import caseless, rough_number
from crtplan.pilot.summary_rows import find_summaries
from crtplan.pilot.table import Column, Integers, Mask, Table, crossed, first_places, how_many, name_rows
from crtplan.pilot.values import Numbers, read_outcome
from crtplan.statistics.arms import Floats

MOST_CLUSTERS = 1_000_000
MOST_CATEGORIES = 100

_MOST_NUMBERED_CATEGORIES = 10


@dataclass(frozen=True)
class Prepared:
    """`arms` are names by code, if there is a column of arms. `not_selected` counts the rows that `where` passed by."""

    sample: Sample
    kind: outcomes.Kind
    arms: list[str]
    control: int | None
    left_out: int
    not_selected: int
    advice: list[Advice]


def prepare(table: Table, request: Request) -> Prepared:
    table, advice = fill_down(table, request)
    summaries, on_summaries = find_summaries(table, request)
    table = table.take(~summaries)
    selected = _selected(table, request)
    table = table.take(selected)
    absent, on_absent = missing.missing_rows(table, request)
    advice += on_summaries + on_absent + _unplaced(table, request)
    table = table.take(~absent)
    exposed = _exposed(table, request)
    table = table.take(exposed)
    left_out = int(summaries.sum() + absent.sum() + (~exposed).sum())
    if not exposed.any():
        raise InvalidInput(f"no row has a value in every chosen column ({left_out:,} left out); check the columns")

    reader = _Reader(table, request, advice)
    sample, kind = reader.sample()
    advice += repeated_participants(table, sample, request)
    arms = reader.names(request.arm) if request.arm else None
    return Prepared(
        sample=sample,
        kind=kind,
        arms=arms.shown() if arms else [],
        control=control_arm(arms, request.control) if arms else None,
        left_out=left_out,
        not_selected=int((~selected).sum()),
        advice=advice,
    )


def _selected(table: Table, request: Request) -> Mask:
    """A row needs one of the values given for each column."""
    selected = np.ones(len(table[request.cluster].rows), bool)
    by_column: dict[str, list[Mask]] = defaultdict(list)
    for name, value in request.where:
        column = table[name]
        if not (rows := column.holds(value)).any():
            raise InvalidInput(f"no row has {name}={value}, as --where asks; the values there are {column.listing()}")
        by_column[column.name].append(rows)
    for alternatives in by_column.values():
        selected &= np.any(alternatives, axis=0)
    if request.where and not selected.any():
        raise InvalidInput("no row meets every --where at once; leave one out")
    return selected


def _unplaced(table: Table, request: Request) -> list[Advice]:
    measured, advice = ~table[request.outcome].blank, []
    for name in request.grouping:
        column = table[name]
        if (rows := column.blank & measured).sum() > max(2, measured.sum() / 20):
            message = (
                f"Left out, because {column.name} is blank: {name_rows(column.rows[rows])}. "
                "If these were merged cells, fill each label down its rows."
            )
            advice.append(Advice("blank_labels", message))
    return advice


def _exposed(table: Table, request: Request) -> Mask:
    """No events out of none, or in no time, say nothing."""
    if (name := request.trials or request.time) is None:
        return np.ones(len(table[request.outcome].rows), bool)
    return np.asarray((table[name].rough_numbers != 0) | (table[request.outcome].rough_numbers != 0))


@dataclass
class _Reader:
    """Reads complete rows, and adds to `advice` whatever is in doubt."""

    table: Table
    request: Request
    advice: list[Advice]

    def sample(self) -> tuple[Sample, outcomes.Kind]:
        request = self.request
        clusters = self.names(request.cluster)
        if how_many(clusters.codes) > MOST_CLUSTERS:
            raise InvalidInput(f"there are over {MOST_CLUSTERS:,} clusters, the limit; is --cluster the right column?")
        ones, zeros = np.broadcast_to(1.0, clusters.codes.shape), np.broadcast_to(0.0, clusters.codes.shape)
        sample = Sample(
            values=zeros,
            size=ones,
            squares=zeros,
            exposure=ones,
            cluster=self._codes(request.cluster),
            arm=self._codes(request.arm),
            period=self._codes(request.period),
            subcluster=self._nested(request.subcluster, clusters),
            participant=self._nested(request.participant, clusters),
            covariates=tuple(self._covariate(name) for name in request.covariates),
        )
        sample, kind = self._with_outcome(sample)
        if request.arm:
            self._refuse_two_arms(sample, clusters, self.names(request.arm))
        if request.participant and sample.participant is not None:
            self._refuse_twice_in_a_period(crossed(sample.participant, sample.period), self.table[request.participant])
        return sample, kind

    def names(self, name: str) -> Names:
        if name in (self.request.arm, self.request.period):
            return Names.read(self.table[name], caseless)
        return Names.read(self.table[name])

    def _codes(self, name: str | None) -> Integers:
        if name is None:
            return np.zeros(len(self.table[self.request.cluster].rows), np.int32)
        names = self.names(name)
        self.advice += [*similar_names(names), *missing.suspect_names(names.column)]
        return names.codes

    def _nested(self, name: str | None, clusters: Names) -> Integers | None:
        if name is None:
            return None
        names = self.names(name)
        self.advice += [*similar_names(names, clusters.codes), *missing.suspect_names(names.column)]
        return crossed(clusters.codes, names.codes)

    def _numbers(self, name: str) -> Numbers:
        return Numbers(self.table[name], self.table.delimiter, self.request.decimal)

    def _checked(self, numbers: Numbers, values: Floats) -> Floats:
        self.advice += missing.suspect_values(numbers.column, values)
        return values

    def _with_outcome(self, sample: Sample) -> tuple[Sample, outcomes.Kind]:
        numbers = self._numbers(self.request.outcome)
        if self.request.trials:
            totals = self._numbers(self.request.trials)
            events, size = numbers.counts(), self._checked(totals, totals.counts())
            if (excess := events > size).any():
                total = totals.column.text_at(excess.argmax())
                raise _refusal(numbers, excess, f"is more events than the total of {total}")
            share = events / size
            sample = replace(sample, values=share, size=size, squares=events * (1 - share), exposure=size)
            return sample, outcomes.Binary(f"the count in {numbers.column.name}")
        if self.request.time:
            times = self._numbers(self.request.time)
            events, time = self._checked(numbers, numbers.counts()), self._checked(times, times.measurements())
            if (impossible := time < 1e-15).any():
                raise _refusal(times, impossible, "is not a length of time above 0")
            return replace(sample, values=events, exposure=time), outcomes.Count(times.column.name)
        values, event = read_outcome(numbers, self.request.event)
        if event is not None:
            return replace(sample, values=values), outcomes.Binary(event)
        return replace(sample, values=self._checked(numbers, values)), outcomes.Continuous()

    def _covariate(self, name: str) -> Covariate:
        column = self.table[name]
        if _has_categories(column):
            names = Names.read(column, caseless)
            covariate = Covariate(column.name, names.codes.astype(float), how_many(names.codes))
            self.advice += [*similar_names(names), *missing.suspect_names(column)]
        else:
            numbers = self._numbers(name)
            values = self._checked(numbers, numbers.measurements())
            covariate = Covariate(column.name, (values - values.mean()) / (values.std() or 1))
        if covariate.categories > MOST_CATEGORIES:
            raise InvalidInput(f"the covariate {column.name} has over {MOST_CATEGORIES} categories, the limit")
        if not np.ptp(covariate.values):
            raise InvalidInput(f"the covariate {column.name} is the same in every row used; leave it out")
        return covariate

    def _refuse_two_arms(self, sample: Sample, clusters: Names, arms: Names) -> None:
        """A cluster may change arms between periods, as in a stepped wedge."""
        firsts = sample.cell_rows[sample.cell]
        if (differs := arms.codes != arms.codes[firsts]).any():
            place, rows = int(differs.argmax()), arms.column.rows
            clash = (
                f'row {rows[place]} puts cluster "{clusters.at(place)}" in arm "{arms.at(place)}", '
                f'but row {rows[firsts[place]]} puts it in "{arms.at(firsts[place])}"'
            )
            rule = "a cluster has one arm in a period" if self.request.period else "a cluster has one arm"
            raise InvalidInput(
                f"{clash}; {rule}, so correct the row or give each cluster its own name", line=int(rows[place])
            )

    def _refuse_twice_in_a_period(self, visits: Integers, column: Column) -> None:
        firsts = first_places(visits)[visits]
        if (again := firsts != np.arange(len(visits))).any():
            place = int(again.argmax())
            raise InvalidInput(
                f"rows {column.rows[firsts[place]]} and {column.rows[place]} both have {column.name} "
                f'"{column.text_at(place)}" in one cluster and period; a participant has one row in a period, '
                "so correct them, or keep one with --where",
                line=int(column.rows[place]),
            )


def _refusal(numbers: Numbers, rows: Mask, why: str) -> InvalidInput:
    place, column = rows.argmax(), numbers.column
    cure = "correct it, or name it with --missing if it means missing"
    return numbers.refuse(int(column.rows[place]), column.text_at(place), f"{why}; {cure}")


def _has_categories(column: Column) -> bool:
    """Words, or codes that all have labels. A word among many numbers is a fault, and is refused as one."""
    if all(column.meaning(text)[1] for text in column.texts):
        return True
    numbers = sum(not np.isnan(rough_number(text)) for text in column.texts)
    return numbers < len(column.texts) and numbers <= _MOST_NUMBERED_CATEGORIES
