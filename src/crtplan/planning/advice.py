"""The warnings that hold for every method."""

from collections.abc import Iterator
from typing import Any

from crtplan.display import percent, probability, series, significant
from crtplan.methods.method import Method
from crtplan.methods.result import Advice
from crtplan.methods.trial import Trial
from crtplan.spec.dotted import within
from crtplan.spec.model import Spec
from crtplan.statistics.arms import Arms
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


def least_overdispersion(trial: Trial) -> Arms[float]:
    """Counts vary at least as much as Poisson ones within a cluster, so φ is at least 1/(1 − ρ)."""
    return Arms(*(1 / (1 - icc) for icc in trial.assumed.icc))


def cautious_power(method: Method[Any], trial: Trial, power: float) -> float | None:
    """A count outcome's power with V₀ = V and a possible overdispersion, if that is noticeably lower."""
    spec = method.spec
    if spec.outcome.type != "count":
        return None
    factors = (max(least / spec.outcome.overdispersion, 1) for least in least_overdispersion(trial))
    trial = method.analysed(
        trial.with_variances(Arms(*(v * f for v, f in zip(trial.assumed.variances, factors, strict=True))))
    )
    if method.null_variance(trial) is None:
        cautious = method.power(trial)
    else:
        df = method.degrees_of_freedom(trial) if spec.distribution == "t" else None
        cautious = wald_power(
            method.tested_effect(trial), method.variance(trial), alpha=spec.level, sides=spec.test.sides, df=df
        )
    return cautious if power - cautious > _NOTICEABLY_LOWER else None


def _optimistic(method: Method[Any], trial: Trial, power: float, cautious: float) -> Advice:
    least, target = max(least_overdispersion(trial)), method.spec.test.power
    cures = []
    if method.null_variance(method.analysed(trial)) is not None:
        cures.append('test.formula = "unpooled"')
    if method.spec.outcome.overdispersion < least:
        cures.append(f"outcome.overdispersion = {significant(least, 3, outward=True)} or more")
    return Advice(
        "optimistic_formula",
        f"The conventional formula for counts is optimistic here: it gives {probability(power, target)} power, and a "
        f"more careful one {probability(cautious, target)}. Set {series(cures)}.",
    )


def on_reporting(spec: Spec) -> Iterator[Advice]:
    """What a reviewer will look for, and the spec does not give."""
    outcome = spec.outcome
    cited = [key.removesuffix("_range") for key in spec.sources or ()]
    needed = [
        "difference",
        "sd",
        "proportion",
        "rate",
        "risk_ratio",
        "odds_ratio",
        "rate_ratio",
        "icc",
        "between_cluster_cv",
    ]
    keys = [
        f"outcome.{name}"
        for name in needed
        if getattr(outcome, name, None) is not None or getattr(outcome, f"{name}_range", None)
    ]
    keys += ["test.margin"] * (spec.margin is not None)
    if unsourced := [key for key in keys if not any(within(each, key) or within(key, each) for each in cited)]:
        yield Advice("unsourced", f"Reviewers will ask for the basis of {series(unsourced)}; give it under [sources].")
    varied = any(within(key.removesuffix("_range"), "outcome.icc") for key in spec.sensitivity or ())
    lacking = {
        "the outcome (outcome.name)": outcome.name is None,
        "the control arm's mean (outcome.control_mean)": outcome.type == "continuous" and outcome.control_mean is None,
        "the uncertainty in the ICC (outcome.icc_range)": outcome.icc and not outcome.icc_range and not varied,
    }
    if absent := [what for what, is_lacking in lacking.items() if is_lacking]:
        yield Advice("incomplete_reporting", f"Reporting guidelines also ask for {series(absent)}.")
