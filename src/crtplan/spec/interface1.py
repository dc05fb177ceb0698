"""Thin adapters that keep programs and plugins of interface 1 working. Nothing else in the core knows of it."""

from collections.abc import Iterator
from functools import cache
from typing import Annotated, Any, ClassVar

from crtplan.errors import Problem
from crtplan.spec.about import spec_key
from crtplan.spec.kinds import CORRELATION, FRACTION
from crtplan.spec.outcomes.base import MeanOutcome, OutcomeType
from crtplan.spec.outcomes.binary import Binary, BinaryKeys
from crtplan.spec.outcomes.common import ClusteringKeys, CommonKeys, outside_their_ranges
from crtplan.spec.outcomes.continuous import Continuous, ContinuousKeys
from crtplan.spec.outcomes.count import Count, CountKeys

STANDARD_TYPES: tuple[type[OutcomeType[Any]], ...] = (Continuous, Binary, Count)
STANDARD_TYPE_NAMES = tuple(each.name for each in STANDARD_TYPES)

# Every row of a result's `ranges` has these, whatever the type of outcome.
RANGE_FIELDS = ("icc", "sd")


class Outcome(ClusteringKeys, CountKeys, BinaryKeys, ContinuousKeys, CommonKeys):
    """What is measured, and what is assumed of it.

    Plugins read the keys of the standard types on any outcome, so it has them all. Another type's are added on loading.
    """

    types: ClassVar[tuple[type[OutcomeType[Any]], ...]] = STANDARD_TYPES

    def typed(self, test: Any) -> OutcomeType[Any]:
        return _heeding_overrides(type(self), self.type)(self, test)

    def _as_mean(self) -> MeanOutcome[Any] | None:
        found = _named(self.types, self.type)(self, None)
        return found if isinstance(found, MeanOutcome) else None

    @property
    def control(self) -> float:
        """The control arm's proportion or rate."""
        return mean.control() if (mean := self._as_mean()) else 0.0

    @property
    def effect(self) -> float | None:
        """Intervention minus control, on the outcome's own scale."""
        return mean.effect() if (mean := self._as_mean()) else None

    def unit_variance(self, mean: float) -> float:
        """σ² of a binary or count outcome with this proportion or rate."""
        return (Binary(self, None) if self.type == Binary.name else Count(self, None)).unit_variance(mean)

    def problems(self, solve: str) -> Iterator[Problem]:
        outcome_type = self.typed(None)
        if problems := list(outcome_type.problems()):
            yield from problems
        elif solve != "effect":
            yield from outcome_type.effect_problems()
        yield from outside_their_ranges(self)


def _named(types: tuple[type[OutcomeType[Any]], ...], name: str) -> type[OutcomeType[Any]]:
    return next(each for each in types if each.name == name)


@cache
def _heeding_overrides(table: type[Outcome], name: str) -> type[OutcomeType[Any]]:
    """A plugin of interface 1 changed a type's sums by overriding them in its table."""
    asking_the_table = {
        "control": lambda self: self.outcome.control,
        "effect": lambda self: self.outcome.effect,
        "unit_variance": lambda self, mean: self.outcome.unit_variance(mean),
    }
    overrides = {
        hook: asking
        for hook, asking in asking_the_table.items()
        if hook not in table.model_fields and getattr(table, hook) is not getattr(Outcome, hook)
    }
    outcome_type = _named(table.types, name)
    return type(outcome_type.__name__, (outcome_type,), overrides) if overrides else outcome_type


class RepeatedOutcome(Outcome):
    """An outcome that is measured in more than one period."""

    cluster_autocorrelation: Annotated[float, CORRELATION] = spec_key(
        "The correlation between a cluster's true means in two periods.",
        1.0,
        cautious=0.8,
        also=("cac", "rho_c", "cluster_auto_correlation"),
        hints=dict.fromkeys(
            ("bpicc", "between_period_icc", "ipc"), "cluster_autocorrelation, which is that over the within-period icc"
        ),
    )
    individual_autocorrelation: Annotated[float, FRACTION] = spec_key(
        "The correlation between one participant's values in two periods; above 0 for a cohort.",
        0.0,
        zero_matters=True,
        also=("iac", "rho_s", "subject_autocorrelation"),
    )


def infer_declaration(subclass: type, flag: str, hook: str, *, if_overridden: bool = True) -> None:
    """Interface 1 had no declarations, so a class that overrides a hook and says nothing is taken to mean it."""
    declarer = next(each for each in subclass.__mro__ if flag in vars(each))
    if getattr(subclass, hook) is not getattr(declarer, hook):
        setattr(subclass, flag, if_overridden)
