"""Trials in which only the intervention arm is clustered, as in group therapy."""

from collections.abc import Iterator
from pathlib import Path

from pydantic import Field

from crtplan.plugin import Arms, Counts, Group, Headcount, Method, Problem, Sizes, Spec, Table, Trial, hookimpl

requires_interface = 1


class NestedDesign(Table):
    total_clusters: int | None = Field(default=None, ge=2, description="Groups, all in the intervention arm.")
    cluster_size: int | None = Field(default=None, ge=1, description="Participants in each group.")
    controls_each: int = Field(
        default=1, ge=1, title="Controls to each one treated", description="Controls to each treated participant."
    )


class NestedSpec(Spec):
    outcome_types = ("continuous",)

    design: NestedDesign = Field(default_factory=NestedDesign)

    def groups(self) -> list[Group]:
        return [Group(Sizes(self.design.cluster_size or 1), self.design.total_clusters)]

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        for key, solve in (("total_clusters", "clusters"), ("cluster_size", "cluster_size")):
            if (getattr(self.design, key) is None) != (self.solve == solve):
                yield Problem(f"design.{key}", f'give either this or solve = "{solve}"')


class PartiallyNested(Method[NestedSpec]):
    name = "partially-nested"
    summary = "Clusters in the intervention arm only, as in group therapy"
    spec_model = NestedSpec
    wording = Path(__file__).with_name("wording.md.j2")
    starter = Path(__file__).with_name("starter.toml")
    references = (
        "Satterthwaite FE (1946). An approximate distribution of estimates of variance components. "
        "Biometrics Bulletin 2(6):110–114.",
    )

    def headcount(self, trial: Trial) -> Headcount:
        groups, size = trial.total_clusters, trial.sizes[0].mean
        people = Counts.of(groups * size * self.spec.design.controls_each, groups * size)
        return Headcount(Counts.without_arms(groups), Arms(1, size), people)

    def design_effect(self, trial: Trial) -> Arms[float]:
        return Arms(1.0, 1 + (trial.sizes[0].mean - 1) * trial.assumed.icc.intervention)

    def parts(self, trial: Trial) -> Arms[tuple[float, float]]:
        """Each arm's variance, and the independent units from which it is estimated."""
        treated, variances = trial.total_clusters * trial.sizes[0].mean, trial.assumed.variances
        controls, inflation = treated * self.spec.design.controls_each, self.design_effect(trial).intervention
        return Arms(
            (variances.control / controls, controls),
            (variances.intervention * inflation / treated, trial.total_clusters),
        )

    def variance(self, trial: Trial) -> float:
        return sum(variance for variance, _ in self.parts(trial))

    def degrees_of_freedom(self, trial: Trial) -> float:
        """Satterthwaite's. With none, the core takes the design to be too small."""
        parts = self.parts(trial)
        if any(units <= 1 for _, units in parts):
            return 0
        return self.variance(trial) ** 2 / sum(variance**2 / (units - 1) for variance, units in parts)


@hookimpl
def crtplan_methods() -> list[type[PartiallyNested]]:
    return [PartiallyNested]
