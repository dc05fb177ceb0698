"""A whole spec: the tables that every method has, and the rules between them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, PrivateAttr

from crtplan.display import exact, series
from crtplan.errors import Problem
from crtplan.spec.composites import ListOf
from crtplan.spec.dotted import Anything, DottedTable, look_up, remove
from crtplan.spec.kinds import Text, count
from crtplan.spec.outcome import EFFECT_KEYS, TYPES_USING, Outcome
from crtplan.spec.reading import Origin
from crtplan.spec.table import Table, written
from crtplan.spec.vocabulary import Attrition, Limits, Report, Scenario, SignificanceTest, Simulation, Words
from crtplan.statistics.sizes import Sizes

SPEC_VERSION = 1
MOST_CELLS = 100_000


@dataclass(frozen=True, slots=True)
class Group:
    """Clusters that are counted and rounded together: an arm, a stratum or a sequence.

    `clusters` is None when it is solved for; the group then gets its `share` of the total, rounded up to a multiple
    of `step`, and at least `floor`.
    """

    sizes: Sizes
    clusters: float | None = None
    share: float = 1.0
    floor: int = 2
    step: int = 1


@dataclass(frozen=True, slots=True)
class Unused:
    """A key that this spec has no use for. With `harmless_default`, spelling out its default is no error."""

    key: str
    reason: str
    harmless_default: bool = False


@cache
def _of_other_types(kind: str) -> tuple[Unused, ...]:
    return tuple(
        Unused(f"outcome.{name}", f"belongs to a {' or '.join(kinds)} outcome, and this one is {kind}")
        for name, kinds in TYPES_USING.items()
        if kind not in kinds
    )


class Spec(Table):
    """A validated spec. A method subclasses it, or `TwoArmSpec`, to add keys and rules."""

    solves: ClassVar[tuple[str, ...]] = ("clusters", "cluster_size", "effect", "power")
    outcome_types: ClassVar[tuple[str, ...]] = ("continuous", "binary", "count")
    default_distribution: ClassVar[str] = "t"

    spec_version: Annotated[int, count(1, SPEC_VERSION)] = Field(
        default=1, description="The version of the spec format."
    )
    method: str = Field(description="The method that sizes the trial; `crtplan methods` lists them.")
    solve: Literal["clusters", "cluster_size", "effect", "power", "design"] = Field(description="What to find.")
    trial: Words = Field(default_factory=Words, description="Words for the text.")
    outcome: Outcome = Field(description="What is measured, and what is assumed of it.")
    test: SignificanceTest = Field(default_factory=SignificanceTest, description="The test and the target power.")
    design: Table = Field(default_factory=Table, description="The numbers recruited, before attrition.")
    attrition: Attrition = Field(default_factory=Attrition, description="The losses to allow for.")
    limits: Limits = Field(default_factory=Limits, description="Bounds on the design.")
    simulation: Simulation | None = Field(default=None, description="Its presence turns simulation on.")
    sensitivity: Annotated[dict[str, tuple[Any, ...]] | None, DottedTable(ListOf(Anything(), MOST_CELLS))] = Field(
        default=None, description="Values to try for any keys; the spec is solved again for each combination."
    )
    scenarios: tuple[Scenario, ...] | None = Field(
        default=None, description="Named variants, such as a secondary outcome."
    )
    sources: Annotated[dict[str, str] | None, DottedTable(Text())] = Field(
        default=None, description="Where each assumption comes from; quoted in the text."
    )
    report: Report = Field(default_factory=Report, description="The style of the justification.")

    _origin: Origin = PrivateAttr(Origin())

    def groups(self) -> list[Group]:
        """The arms, strata or sequences of the design."""
        raise NotImplementedError

    def default_analysis(self) -> str | None:
        """The analysis of simulated trials. A method opts in to `[simulation]` by naming one."""
        return None

    def analyses(self) -> tuple[str, ...]:
        """The analyses that suit this outcome and design."""
        kind, plain = self.outcome.type, self.margin is None
        suits = {
            "mixed": kind == "continuous" or (kind == "binary" and plain),
            "adjusted-chi-square": kind == "binary" and plain,
        }
        return ("cluster-t", "gee-independence", "gee-exchangeable", *(name for name in suits if suits[name]))

    @property
    def analysis(self) -> str | None:
        return (self.simulation.analysis or self.default_analysis()) if self.simulation else None

    @property
    def distribution(self) -> str:
        return self.test.distribution or self.default_distribution

    @property
    def level(self) -> float:
        """The significance level of each comparison."""
        return self.test.alpha / self.test.comparisons

    @property
    def margin(self) -> float | None:
        margin: float | None = self.test.__dict__.get("margin")
        return margin

    @property
    def direction(self) -> int:
        """+1 if higher is better, −1 if lower is."""
        return -1 if self.outcome.better == "lower" else 1

    @property
    def sizes_vary(self) -> bool:
        return any(group.sizes.cv for group in self.groups())

    @property
    def needs_target(self) -> bool:
        return self.solve != "power"

    @property
    def needs_icc(self) -> bool:
        return True

    def unused(self) -> Iterator[Unused]:
        """The keys that have no use here. Giving one is an error, and `inputs` leaves them out."""
        kind = self.outcome.type
        yield from _of_other_types(kind)
        if self.solve == "effect":
            for name in EFFECT_KEYS[kind]:
                yield Unused(f"outcome.{name}", 'sets the effect, which solve = "effect" is to find')
        if self.simulation and not (self.analysis or "").startswith("gee"):
            yield Unused("simulation.sandwich", f"belongs to a GEE analysis, and this one is {self.analysis}")

    def implied(self) -> dict[str, Any]:
        """Defaults that depend on other keys, by dotted key."""
        implied = {"test.distribution": self.distribution}
        if self.solve == "effect":
            implied["outcome.better"] = self.outcome.better or "higher"
        return implied | ({"simulation.analysis": self.analysis} if self.analysis else {})

    def problems(self) -> Iterator[Problem]:
        """What is wrong between keys. An override also yields from `super().problems()`."""
        outcome, test, limits = self.outcome, self.test, self.limits
        yield from outcome.problems(self.solve)
        if self.needs_icc and outcome.icc is None and outcome.icc_range is None:
            yield Problem(
                "outcome.icc", "missing; give icc or icc_range (`crtplan estimate` finds both from pilot data)"
            )
        if test.power is None and self.needs_target:
            yield Problem("test.power", f'missing; solve = "{self.solve}" needs a target, such as power = 0.8')
        if test.power is not None and test.power <= self.level:
            yield Problem("test.power", f"must be above alpha ({exact(self.level)}), not {exact(test.power)}")
        if (limits.min_total_clusters or 0) > (limits.max_total_clusters or float("inf")):
            reversed_limits = f"{limits.min_total_clusters} is above max_total_clusters, {limits.max_total_clusters}"
            yield Problem("limits.min_total_clusters", f"{reversed_limits}; change one of them")
        if self.margin is not None:
            yield from self._margin_problems(self.margin)
        if self.simulation and self.default_analysis() is None:
            yield Problem(
                "simulation", f"the {self.method} method does not describe how to simulate its trials; remove the table"
            )
        elif self.simulation and self.analysis not in self.analyses():
            unsuited = f'"{self.analysis}" does not suit this {outcome.type} outcome and design'
            yield Problem("simulation.analysis", f"{unsuited}; use {series(self.analyses(), 'or')}")

    def _margin_problems(self, margin: float) -> Iterator[Problem]:
        if self.test.sides != 1:
            yield Problem("test.sides", "must be 1 with a margin: a non-inferiority test is one-sided")
        if "alpha" not in self.test.model_fields_set:
            yield Problem("test.alpha", "missing; with a margin, state the one-sided level (often 0.025)")
        if self.outcome.better is None:
            yield Problem("outcome.better", 'missing; with a margin, say whether "higher" or "lower" is better')
        elif self.outcome.control:
            edge = self.outcome.control - self.direction * margin
            if edge <= 0 or (self.outcome.type == "binary" and edge >= 1):
                impossible = f"{exact(margin)} puts the limit of non-inferiority at {exact(edge)}, which cannot occur"
                yield Problem("test.margin", f"{impossible}; give it as a difference in proportions or rates")

    def inputs(self) -> dict[str, Any]:
        """The spec as plain data with defaults filled in. It is itself a valid spec."""
        data = written(self)
        for key, value in self.implied().items():
            table, _, name = key.rpartition(".")
            look_up(data, table)[name] = value
        for unused in self.unused():
            remove(data, unused.key)
        return {name: value for name, value in data.items() if name == "simulation" or value not in ({}, [])}

    def __repr__(self) -> str:
        return f"{type(self).__name__}({written(self, only_given=True)!r})"
