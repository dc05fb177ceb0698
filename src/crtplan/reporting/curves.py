"""The figures that every method gets: power against clusters, the ICC and cluster size."""

from collections.abc import Iterator, Sequence
from typing import Any

from crtplan.display import capitalised, percent, probability, significant
from crtplan.methods.figures import Figure, Line, Mark
from crtplan.methods.method import Method
from crtplan.methods.result import Result
from crtplan.methods.trial import Trial
from crtplan.planning.rounding import Ladder, in_proportion
from crtplan.reporting.variant_tables import sensitivity_figure
from crtplan.statistics.arms import Arms

_POINTS = 40


def figures(result: Result) -> list[Figure]:
    method, trial = result._workings.method, result._workings.trial
    with result._workings.blamed():
        found = [*_power_curves(method, trial), *method.figures(trial), sensitivity_figure(result)]
    return list({figure.name: figure for figure in found if figure}.values())


def _power_curves(method: Method[Any], trial: Trial) -> Iterator[Figure]:
    spec, words = method.spec, method.spec.trial
    ladder = Ladder(in_proportion(spec.groups(), trial.clusters))
    total = trial.total_clusters
    counts = sorted({ladder.rounded(total * step / 20) for step in range(5, _POINTS + 1)}, key=sum)
    points: list[tuple[float, Trial]] = [(sum(each), trial.with_clusters(each)) for each in counts]
    yield _curve(
        method,
        trial,
        "clusters",
        f"the number of {words.cluster.many}",
        f"{capitalised(words.cluster.many)} in all",
        points,
        total,
    )

    if spec.outcome.icc or spec.outcome.icc_range:
        icc = trial.assumed.icc
        top = min(max(2.5 * max(icc), *(1.2 * high for _, high in spec.outcome.icc_range or ()), 0.02), 0.99)
        shape = Arms(*(each / max(icc) for each in icc)) if max(icc) else Arms(1.0, 1.0)
        values = [top * step / _POINTS for step in range(_POINTS + 1)]
        points = [(value, trial.with_icc(Arms(*(value * each for each in shape)))) for value in values]
        arm = "" if icc.same else f" in the {'control' if icc.control > icc.intervention else 'intervention'} arm"
        subject = f"the ICC{arm}{arm and ' (the other in proportion)'}"
        yield _curve(
            method, trial, "icc", subject, f"Intracluster correlation coefficient (ICC){arm}", points, max(icc)
        )

    if "cluster_size" in spec.solves:
        size = method.headcount(trial).cluster_size.control

        def sized(mean: float) -> Trial:
            return trial.with_sizes(each.mean * mean / size for each in trial.sizes)

        sizes = sorted({size, *(max(round(size * step / 10), 1) for step in range(1, _POINTS + 1))})
        ceiling = method.power_or_zero(sized(1e9))
        arm = "" if len({each.mean for each in trial.sizes}) == 1 else " in the control arm"
        subject = f"{words.cluster.one} size{arm}{arm and ' (the other in proportion)'}"
        x_label = f"{capitalised(words.participant.many)} per {words.cluster.one}{arm}"
        marks = [Mark(f"Ceiling, {probability(ceiling)}", ceiling)] if ceiling else []
        yield _curve(
            method, trial, "cluster-size", subject, x_label, [(each, sized(each)) for each in sizes], size, marks
        )


def _curve(
    method: Method[Any],
    trial: Trial,
    name: str,
    subject: str,
    x_label: str,
    points: Sequence[tuple[float, Trial]],
    chosen: float,
    marks: Sequence[Mark] = (),
) -> Figure:
    power, target = method.recruited_power(trial), method.spec.test.power
    curve = sorted({x: y for x, each in points if (y := method.power_or_zero(each))}.items()) or [(chosen, power)]
    ends = " to ".join(f"{probability(y)} at {significant(x)}" for x, y in (curve[0], curve[-1]))
    return Figure(
        name=name,
        caption=f"Power against {subject}, with the rest of the design fixed.",
        alt=(
            f"Power against {subject} runs from {ends}. The chosen design, at {significant(chosen)}, "
            f"has {probability(power, target)}."
        ),
        x_label=x_label,
        y_label="Power",
        lines=[Line("Power", *zip(*curve, strict=True))],
        marks=[
            Mark("Chosen design", power, chosen),
            *([Mark(f"Target, {percent(target)}", target)] if target else []),
            *marks,
        ],
        y_percent=True,
    )
