"""Power against the number of sites, and against the variation in the effect between them."""

from collections.abc import Iterator, Mapping

from crtplan.plugin import Figure, Line, Mark, Method, Trial, display
from crtplan_multisite.spec import MultisiteSpec

_POINTS = 40


def site_figures(method: Method[MultisiteSpec], trial: Trial, sites: int) -> Iterator[Figure]:
    spec, many = method.spec, method.spec.trial.site.many
    most = max(2 * sites, 6)
    counts = {sites, *(round(most * step / _POINTS) for step in range(_POINTS // 8, _POINTS + 1))} - {0}
    powers: dict[float, float] = {
        each: method.power_or_zero(trial.with_clusters(each * k for k in spec.site_split)) for each in counts
    }
    yield _curve(spec, "clusters", f"the number of {many}", many, powers, sites)
    if (given := spec.outcome.effect_sd) is None:
        return
    top = max(2 * given, abs(method.tested_effect(trial)))
    spreads = {given, *(top * step / _POINTS for step in range(_POINTS + 1))}
    analysed = method.analysed(trial)
    powers = {each: method.with_keys({"outcome.effect_sd": each}).power(analysed) for each in spreads}
    subject = f"standard deviation of the effect between {many}"
    yield _curve(spec, "effect-sd", f"the {subject}", subject, powers, given)


def _curve(
    spec: MultisiteSpec, name: str, subject: str, x_label: str, powers: Mapping[float, float], chosen: float
) -> Figure:
    points, target = sorted((x, power) for x, power in powers.items() if power or x == chosen), spec.test.power
    what = "Power by the formula" if spec.is_sized_by_simulation else "Power"
    ends = " to ".join(f"{display.probability(y)} at {display.significant(x)}" for x, y in (points[0], points[-1]))
    marks = [Mark("Chosen design", powers[chosen], chosen)]
    return Figure(
        name=name,
        caption=f"{what} against {subject}, with the rest of the design fixed.",
        alt=f"Power against {subject} runs from {ends}.",
        x_label=display.capitalised(x_label),
        y_label="Power",
        lines=[Line("Power", *zip(*points, strict=True))],
        marks=[*marks, Mark(f"Target, {display.percent(target)}", target)] if target else marks,
        y_percent=True,
    )
