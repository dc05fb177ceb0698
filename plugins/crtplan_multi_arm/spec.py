"""The rules of a `multi-arm` spec, and the analysis that its formula assumes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from pydantic import Field

from crtplan.plugin import (
    LARGEST_COUNT,
    Arms,
    Covariates,
    Group,
    MeanOutcome,
    Outcome,
    OutcomeType,
    Problem,
    Setting,
    Sizes,
    Spec,
    Unused,
    arm_shares,
    display,
    size_problem,
    spec_key,
)
from crtplan_multi_arm.analyses import PooledRegression, PooledT, QuasiT
from crtplan_multi_arm.keys import EFFECT_KEYS, MOST_ARMS, ControlOutcome, FamilyTest, InterventionArm, MultiArmDesign

_OWN_EFFECTS = "has no use here, since [outcome] describes the control arm and each [[arms]] table has its own effect"
_ONE_FOR_ALL = ("icc", "icc_range", "sd", "sd_range")


class MultiArmSpec(Spec):
    group_noun = "arm"
    can_simulate = True
    own_analyses = (PooledT, PooledRegression, QuasiT)
    never_used = (
        *(Unused(f"outcome.{key}", _OWN_EFFECTS) for key in EFFECT_KEYS.values()),
        Unused("trial.intervention", "has no use here, since each [[arms]] table has its own name"),
        Unused(
            "test.comparisons",
            "has no use here, since test.multiplicity allows for the comparisons of the arms",
            harmless_default=True,
        ),
    )

    outcome: ControlOutcome
    test: FamilyTest = Field(default_factory=FamilyTest)
    design: MultiArmDesign = Field(default_factory=MultiArmDesign)
    covariates: Covariates = Field(default_factory=Covariates, description="What adjustment for covariates achieves.")
    arms: tuple[InterventionArm, ...] = spec_key(
        "The two to nine intervention arms, each with a name and one key that sets its effect.",
        (),
        label="Intervention arm",
        also=("arm", "interventions", "treatments", "groups"),
        hints=dict.fromkeys(("narms", "n_arms"), "an [[arms]] table for each intervention"),
        wants_source=True,
        basic=True,
    )

    @classmethod
    def accepts(cls, outcome_type: type[OutcomeType[Any]]) -> bool:
        return issubclass(outcome_type, MeanOutcome) and any(
            key in outcome_type.effect_keys for key in EFFECT_KEYS.values()
        )

    @property
    def needs_effect(self) -> bool:
        return False

    @property
    def has_common_effect(self) -> bool:
        return self.solve_kind == "effect"

    @property
    def control_name(self) -> str:
        return self.trial.control or "control"

    @property
    def ratio(self) -> float:
        """The stated allocation ratio, each intervention to control."""
        ratio = self.design.allocation_ratio or 1.0
        return 1 / math.sqrt(len(self.arms) or 1) if isinstance(ratio, str) else ratio

    def _shares(self) -> list[float]:
        control, intervention = arm_shares(self.ratio)
        return [control, *(intervention for _ in self.arms)]

    def _given_clusters(self) -> Sequence[int] | None:
        counts, total = self.design.clusters_per_arm, self.design.total_clusters
        if self.solve_kind == "clusters":
            return None
        if isinstance(counts, int):
            return [counts] * (len(self.arms) + 1)
        if counts is None and total:
            return [round(total * share / sum(self._shares())) for share in self._shares()]
        return counts

    def groups(self) -> list[Group]:
        sizes = self.design.cluster_size.sizes if self.design.cluster_size else Sizes(1.0)
        names = [self.control_name, *(arm.name for arm in self.arms)]
        if counts := self._given_clusters():
            return [Group(sizes, k, k, name=name) for name, k in zip(names, counts, strict=False)]
        return [Group(sizes, None, share, name=name) for name, share in zip(names, self._shares(), strict=True)]

    def _effect_names(self) -> list[str]:
        """The keys of an arm that this type of outcome takes."""
        return [name for name, key in EFFECT_KEYS.items() if key in self.outcome_type.effect_keys]

    def effect_key(self, index: int) -> str:
        """The dotted key that sets an arm's effect."""
        return f"arms.{index}.{next(iter(self.arms[index].given))}"

    def _with_effect_of(self, arm: InterventionArm) -> Outcome:
        """`[outcome]` as it would be in a trial of this arm and the control alone."""
        cleared = {f"outcome.{key}": None for key in EFFECT_KEYS.values()}
        given = {f"outcome.{EFFECT_KEYS[name]}": arm.given[name] for name in self._effect_names() if name in arm.given}
        return self.replace(cleared | given).outcome

    def arm_types(self) -> list[OutcomeType[Any]]:
        """The outcome type of each comparison, which knows its effect and how to word it."""
        return [self._with_effect_of(arm).typed(self.test) for arm in self.arms]

    def effects(self) -> list[float]:
        return [each.effect() or 0.0 for each in self.arm_types()]

    def weakest(self, effects: Sequence[float], clusters: Sequence[float]) -> int:
        """The comparison with the least λ. The arms share a size and an ICC, so those play no part."""

        def strength(index: int) -> float:
            control, treated = self.outcome_type.variances(effects[index], Arms(0.5, 0.5))
            return abs(effects[index]) / math.sqrt(control / clusters[0] + treated / clusters[index + 1])

        return min(range(len(effects)), key=strength)

    def assumed_effect(self) -> float | None:
        """That of the weakest comparison, in the planned allocation."""
        if self.has_common_effect:
            return None
        effects = self.effects()
        return effects[self.weakest(effects, [group.share for group in self.groups()])]

    def analysis_setting(self) -> Setting:
        return replace(super().analysis_setting(), adjustment=self.covariates.adjustment())

    def default_analysis(self) -> str:
        if QuasiT.suits(self.analysis_setting()):
            return QuasiT.name
        return PooledRegression.name if self.covariates.are_used or self.sizes_vary else PooledT.name

    def implied(self) -> dict[str, Any]:
        if self.design.clusters_per_arm is None and self.design.allocation_ratio is None:
            return super().implied() | {"design.allocation_ratio": 1}
        return super().implied()

    def alternative_keys(self) -> list[tuple[str, ...]]:
        of_arms = [tuple(f"arms.{index}.{name}" for name in EFFECT_KEYS) for index in range(len(self.arms))]
        return super().alternative_keys() + of_arms

    def unused(self) -> Iterator[Unused]:
        yield from super().unused()
        yield from self._unused_in_arms()
        counts = self._given_clusters()
        if self.solve_kind == "clusters":
            for name in ("clusters_per_arm", "total_clusters"):
                yield Unused(f"design.{name}", 'is what solve = "clusters" is to find')
        elif self.design.clusters_per_arm and counts and not self._is_in_ratio(counts):
            listed = "has no use beside clusters_per_arm, which can list each arm's count with the control first"
            yield Unused("design.allocation_ratio", listed)

    def _unused_in_arms(self) -> Iterator[Unused]:
        names = self._effect_names()
        takes = f"does not suit a {self.outcome.type} outcome, whose arms take {display.series(names, 'or')}"
        for index in range(len(self.arms)):
            for name in EFFECT_KEYS:
                if self.has_common_effect:
                    yield Unused(f"arms.{index}.{name}", 'sets an effect, and solve = "effect" finds one for all arms')
                elif name not in names:
                    yield Unused(f"arms.{index}.{name}", takes)
        if self.arms and not self.has_common_effect and not self._missing_control():
            yield from self._with_effect_of(self.arms[0]).typed(self.test).unused()

    def _is_in_ratio(self, counts: Sequence[int]) -> bool:
        return all(math.isclose(k, counts[0] * self.ratio, rel_tol=2e-4) for k in counts[1:])

    def _missing_control(self) -> str | None:
        """The key of the control arm's proportion or rate, if the outcome needs one and has none."""
        return next(
            (name for name in ("proportion", "rate") if name in self._effect_names() and not self.outcome.gives(name)),
            None,
        )

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        for name in _ONE_FOR_ALL:
            if (values := getattr(self.outcome, name)) and not values.same:
                yield Problem(f"outcome.{name}", "must be the same in all arms with this method; give one value")
        if not self.at_cluster_level and (problem := size_problem([self.design.cluster_size], self.solve_kind)):
            yield problem
        if len(self.arms) < 2:
            cure = 'give an [[arms]] table for each, or with one use method = "parallel"'
            yield Problem("arms", f"needs at least two interventions besides the control; {cure}")
        elif len(self.arms) > MOST_ARMS:
            yield Problem("arms", f"has {len(self.arms):,} interventions, and the limit is {MOST_ARMS}; give fewer")
        else:
            yield from self._name_problems()
            yield from self._outcome_problems()
            if self.solve_kind != "clusters":
                yield from self._count_problems()

    def _name_problems(self) -> Iterator[Problem]:
        names = [name.casefold() for name in (self.control_name, *(arm.name for arm in self.arms))]
        for index, name in enumerate(names[1:]):
            if name == names[0]:
                cure = "[outcome] describes that arm, so list only the interventions"
                yield Problem(f"arms.{index}.name", f"is the control arm's name; {cure}")
            elif name in names[: index + 1]:
                yield Problem(f"arms.{index}.name", "an earlier arm has this name; give each its own")

    def _outcome_problems(self) -> Iterator[Problem]:
        if missing := self._missing_control():
            yield Problem(f"outcome.{missing}", f"missing; give the control arm's {missing}")
            return
        outcomes = [self._with_effect_of(arm) for arm in self.arms]
        if shared := dict.fromkeys(problem for each in outcomes for problem in Outcome.problems(each, "effect")):
            yield from shared
        elif not self.has_common_effect:
            yield from list(self._effect_problems()) or self._direction_problems()

    def _effect_problems(self) -> Iterator[Problem]:
        names = self._effect_names()
        for index, (arm, outcome_type) in enumerate(zip(self.arms, self.arm_types(), strict=True)):
            given, (low, high) = [name for name in names if name in arm.given], outcome_type.effect_limits()
            if not arm.given:
                cure = f'give {display.series(names, "or")}, or set solve = "effect"'
                yield Problem(f"arms.{index}.{names[0]}", f"missing; {cure}")
            elif len(given) > 1:
                yield Problem(f"arms.{index}.{given[1]}", f"{display.series(given)} each set the effect; keep one")
            elif not low < (effect := outcome_type.effect() or 0.0) < high:
                yield Problem(f"arms.{index}.{given[0]}", outcome_type.impossible_effect(effect))

    def _direction_problems(self) -> Iterator[Problem]:
        effects = self.effects()
        if self.test.sides == 1 and min(effects) < 0 < max(effects):
            up, down = (self.effect_key(effects.index(each)) for each in (max(effects), min(effects)))
            opposed = f"{up} is an increase and {down} a reduction"
            yield Problem("test.sides", f"one-sided tests all look one way, but {opposed}; check them, or use 2")

    def _count_problems(self) -> Iterator[Problem]:
        key, counts, total = "design.clusters_per_arm", self._given_clusters(), self.design.total_clusters
        arms = len(self.arms) + 1
        if counts is None:
            yield Problem(key, 'missing; give it or total_clusters, or set solve = "clusters"')
        elif len(counts) != arms:
            cure = "give one number for all, or one for each with the control first"
            yield Problem(key, f"lists {len(counts)} for {arms} arms; {cure}")
        elif sum(counts) > LARGEST_COUNT:
            yield Problem(key, f"makes over {LARGEST_COUNT:,} clusters, the limit; give fewer")
        elif self.design.clusters_per_arm:
            if total and total != sum(counts):
                clash = f"is {total}, but clusters_per_arm adds up to {sum(counts)}"
                yield Problem("design.total_clusters", f"{clash}; keep one")
        elif total != sum(counts) or min(counts) < 2 or not self._is_in_ratio(counts):
            uneven = f"{total} does not split among {arms} arms in this allocation_ratio, with at least 2 in each"
            yield Problem("design.total_clusters", f"{uneven}; give a total that does, or clusters_per_arm")
