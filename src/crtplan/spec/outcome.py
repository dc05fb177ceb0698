"""The `[outcome]` table, and the rules between its keys."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from crtplan.display import exact, series, significant
from crtplan.errors import Problem
from crtplan.spec.composites import ARMS, ArmValues, PerArm, Range
from crtplan.spec.kinds import Number, Refusal
from crtplan.spec.table import Table
from crtplan.spec.vocabulary import FRACTION
from crtplan.statistics.arms import Arms

_POSITIVE = Number(above=0)
_PROPORTION = Number(above=0, below=1, fraction=True)
_CORRELATION = Number(at_least=0, at_most=1, fraction=True)
EFFECT_RATIOS = {"proportion": ("risk_ratio", "odds_ratio"), "rate": ("rate_ratio",)}

TYPES_USING = {
    **dict.fromkeys(("difference", "sd", "sd_range", "control_mean"), ("continuous",)),
    **dict.fromkeys(("proportion", "risk_ratio", "odds_ratio"), ("binary",)),
    **dict.fromkeys(("rate", "rate_ratio", "follow_up", "overdispersion", "time_unit"), ("count",)),
    "unit": ("continuous", "count"),
}
EFFECT_KEYS = {
    "continuous": ("difference",),
    "binary": ("proportion.intervention", "risk_ratio", "odds_ratio"),
    "count": ("rate.intervention", "rate_ratio"),
}


class Outcome(Table):
    """What is measured, and what is assumed of it."""

    type: Literal["continuous", "binary", "count"] = Field(description="The kind of outcome.")
    name: str | None = Field(default=None, description='The outcome in words, as in "The primary outcome is …".')
    unit: str | None = Field(default=None, description='The unit of a continuous outcome, or what is counted: "falls".')
    difference: float | None = Field(default=None, description="The difference in means, intervention minus control.")
    control_mean: float | None = Field(default=None, description="The mean under control, for the text.")
    sd: Annotated[Arms[float] | None, PerArm(_POSITIVE)] = Field(
        default=None, description="The total standard deviation, between and within clusters together."
    )
    sd_range: Annotated[Arms[tuple[float, float]] | None, PerArm(Range(_POSITIVE))] = Field(
        default=None, description="The plausible standard deviations. Without `sd`, the design is made for the highest."
    )
    proportion: Annotated[Arms[float | None] | None, ArmValues(_PROPORTION, EFFECT_RATIOS["proportion"])] = Field(
        default=None, description="The proportion with the outcome in each arm."
    )
    risk_ratio: float | None = Field(default=None, gt=0, description="Instead of the intervention's proportion.")
    odds_ratio: float | None = Field(default=None, gt=0, description="Instead of the intervention's proportion.")
    rate: Annotated[Arms[float | None] | None, ArmValues(_POSITIVE, EFFECT_RATIOS["rate"])] = Field(
        default=None, description="Events per participant per unit of time in each arm."
    )
    rate_ratio: float | None = Field(default=None, gt=0, description="Instead of the intervention's rate.")
    follow_up: float = Field(default=1.0, gt=0, description="The time for which each participant is followed.")
    time_unit: str | None = Field(default=None, description='The unit of `rate` and `follow_up`, for the text: "year".')
    overdispersion: float = Field(default=1.0, ge=1, description="The variance of a participant's count over its mean.")
    icc: Annotated[Arms[float] | None, PerArm(FRACTION)] = Field(
        default=None,
        description="The intracluster correlation coefficient, on the outcome's own scale (not the logit scale).",
    )
    icc_range: Annotated[Arms[tuple[float, float]] | None, PerArm(Range(FRACTION))] = Field(
        default=None,
        description="The plausible ICCs. Without `icc`, the design is made for the one with the lowest power.",
    )
    better: Literal["higher", "lower"] | None = Field(
        default=None,
        description="Which way is good. Required with a margin; the direction of a solved effect (else higher).",
    )

    @model_validator(mode="before")
    @classmethod
    def _hoist_ratios(cls, data: Any) -> Any:
        """A ratio may stand inside `proportion` or `rate`, in place of the intervention's value."""
        for key, ratios in EFFECT_RATIOS.items():
            if isinstance(data, dict) and isinstance(inner := data.get(key), dict):
                moved = {name: inner[name] for name in ratios if name in inner}
                if twice := moved.keys() & data.keys():
                    raise Refusal(f"is given twice, here and inside {key}; keep one", twice.pop())
                data = {**data, **moved, key: {name: inner[name] for name in inner if name not in moved}}
        return data

    @property
    def control(self) -> float:
        """The control arm's proportion or rate. A continuous outcome is measured from its control mean."""
        values = self.proportion or self.rate
        return (values.control or 0.0) if values else 0.0

    @property
    def effect(self) -> float | None:
        """Intervention minus control, on the outcome's own scale."""
        values, control = self.proportion or self.rate, self.control
        if values and values.intervention is not None:
            return values.intervention - control
        if ratio := self.risk_ratio or self.rate_ratio:
            return control * (ratio - 1)
        if self.odds_ratio:
            return control * (1 - control) * (self.odds_ratio - 1) / (1 + control * (self.odds_ratio - 1))
        return self.difference

    def unit_variance(self, mean: float) -> float:
        """σ² of a binary or count outcome with this proportion or rate."""
        return mean * (1 - mean) if self.type == "binary" else self.overdispersion * mean / self.follow_up

    def _gives(self, key: str) -> bool:
        name, _, arm = key.partition(".")
        value = getattr(self, name)
        return value is not None and (not arm or value.intervention is not None)

    def problems(self, solve: str) -> Iterator[Problem]:
        if self.type == "continuous":
            if self.sd is None and self.sd_range is None:
                yield Problem("outcome.sd", "missing; a continuous outcome needs sd or sd_range")
        elif getattr(self, needed := "proportion" if self.type == "binary" else "rate") is None:
            arms = "control = …" if solve == "effect" else "control = …, intervention = …"
            yield Problem(f"outcome.{needed}", f"missing; a {self.type} outcome needs {needed} = {{ {arms} }}")
            return
        yield from self._effect_problems(solve)
        for name in ("icc", "sd"):
            points, ranges = getattr(self, name), getattr(self, f"{name}_range")
            for arm, point, (low, high) in zip(ARMS, points or (), ranges or (), strict=False):
                if not low <= point <= high:
                    where = "" if points.same and ranges.same else f" in the {arm} arm"
                    outside = f"{exact(point)} lies outside {name}_range, [{exact(low)}, {exact(high)}]{where}"
                    yield Problem(f"outcome.{name}", f"{outside}; change one of them")
                    break

    def _effect_problems(self, solve: str) -> Iterator[Problem]:
        options = EFFECT_KEYS[self.type]
        given = [key for key in options if self._gives(key)]
        if solve == "effect":
            return
        if not given:
            yield Problem(f"outcome.{options[0]}", f'missing; give {series(options, "or")}, or set solve = "effect"')
        elif len(given) > 1:
            yield Problem(f"outcome.{given[1]}", f"{series(given)} each set the effect; keep one")
        elif self.type != "continuous":
            value = self.control + (self.effect or 0)
            if value <= 0 or (self.type == "binary" and value >= 1):
                impossible = f"makes the intervention's value {significant(value)}, which no {self.type} outcome has"
                yield Problem(f"outcome.{given[0]}", f"{impossible}; check it against the control arm's")


class RepeatedOutcome(Outcome):
    """An outcome that is measured in more than one period."""

    cluster_autocorrelation: Annotated[float, _CORRELATION] = Field(
        default=1.0, description="The correlation between a cluster's true means in two periods."
    )
    individual_autocorrelation: Annotated[float, FRACTION] = Field(
        default=0.0,
        description="The correlation between one participant's values in two periods; above 0 for a cohort.",
    )
