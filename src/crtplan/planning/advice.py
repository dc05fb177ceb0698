"""The warnings that hold for every method."""

from collections.abc import Iterator
from typing import Any

from crtplan.display import percent, probability, series
from crtplan.methods.advice import Advice
from crtplan.methods.method import Method
from crtplan.methods.trial import Trial
from crtplan.spec.dotted import overlap, within
from crtplan.spec.model import Spec
from crtplan.spec.table import walk
from crtplan.spec.validation import range_keys
from crtplan.statistics.power import wald_power
from crtplan.statistics.roots import reaches

_NOTICEABLY_LOWER = 0.02


def on_design(method: Method[Any], trial: Trial, power: float) -> Iterator[Advice]:
    spec = method.spec
    target, better = spec.test.power, spec.outcome.better
    if target and not reaches(power, target):
        yield Advice("below_target", f"Power is {probability(power, target)}, below the target of {percent(target)}.")
    if spec.margin and method.tested_effect(trial) <= 0:
        yield Advice(
            "beyond_margin", "The assumed difference lies at or beyond the margin, so no size can show non-inferiority."
        )
    if better and spec.margin is None and trial.effect * spec.direction < 0:
        yield Advice(
            "harmful_effect",
            f'outcome.better is "{better}", yet the effect (intervention minus control) goes the other way; '
            "check its sign.",
        )
    if (cautious := cautious_power(method, trial, power)) is not None:
        yield _optimistic(method, trial, power, cautious)


def cautious_power(method: Method[Any], trial: Trial, power: float) -> float | None:
    """Power with V₀ = V and the variances that the outcome type thinks more believable, if that is noticeably lower."""
    if (caution := method.outcome_type.caution(trial.assumed)) is None:
        return None
    trial = method.analysed(trial.with_variances(caution.variances))
    if method.null_variance(trial) is None:
        cautious = method.power(trial)
    else:
        test: dict[str, Any] = {"alpha": method.spec.level, "sides": method.spec.test.sides}
        cautious = wald_power(
            method.tested_effect(trial), method.variance(trial), df=method.reference_df(trial), **test
        )
    return cautious if power - cautious > _NOTICEABLY_LOWER else None


def _optimistic(method: Method[Any], trial: Trial, power: float, cautious: float) -> Advice:
    caution, target = method.outcome_type.caution(trial.assumed), method.spec.test.power
    assert caution
    cures = list(caution.cures)
    if method.null_variance(method.analysed(trial)) is not None:
        cures.insert(0, method.cure_for_null_variance)
    return Advice(
        "optimistic_formula",
        f"{caution.formula} is optimistic here: it gives {probability(power, target)} power, and a "
        f"more careful one {probability(cautious, target)}. Set {series(cures)}.",
    )


def keys_wanting_a_source(spec: Spec) -> list[str]:
    """Those that have a value, or a range in its place."""
    by_range = [point for path, point in range_keys(type(spec)).items() if spec.value_of(path)]
    wanting = (path for path, key in walk(type(spec)) if key.about.wants_source)
    return [path for path in wanting if spec.gives(path) or path in by_range]


def on_reporting(spec: Spec) -> Iterator[Advice]:
    """What a reviewer will look for, and the spec does not give."""
    points = range_keys(type(spec))
    cited = [points.get(key, key) for key in spec.sources or ()]
    unsourced = [key for key in keys_wanting_a_source(spec) if not any(overlap(each, key) for each in cited)]
    if unsourced:
        yield Advice("unsourced", f"Reviewers will ask for the basis of {series(unsourced)}; give it under [sources].")
    unused = {each.key for each in spec.unused()}
    absent = [
        f"{key.about.asked_for} ({path})"
        for path, key in walk(type(spec))
        if key.about.asked_for and path not in unused and spec.value_of(path) is None
    ]
    varied = any(within(points.get(key, key), "outcome.icc") for key in spec.sensitivity or ())
    if spec.outcome.icc and not spec.outcome.icc_range and not varied:
        absent.append("the uncertainty in the ICC (outcome.icc_range)")
    if absent:
        yield Advice("incomplete_reporting", f"Reporting guidelines also ask for {series(absent)}.")
