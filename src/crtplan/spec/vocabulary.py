"""The other tables that every method shares. A key means the same wherever it appears."""

from typing import Annotated, Any, Literal

from pydantic import Field

from crtplan.spec.composites import ClusterSize, GivenSizes, PerArm
from crtplan.spec.dotted import Anything, DottedTable
from crtplan.spec.kinds import Choice, Number, count
from crtplan.spec.nouns import Noun, NounKind
from crtplan.spec.table import Table
from crtplan.statistics.arms import Arms

FRACTION = Number(at_least=0, below=1, fraction=True)
RATIO = Number(at_least=0.001, at_most=1000)
_RATIO_IS = "Intervention clusters to each control cluster"

AllocationRatio = Annotated[float, RATIO, Field(description=f"{_RATIO_IS}.")]
RatioOrOptimal = Annotated[
    float | str | None, Choice(("optimal",), RATIO), Field(description=f"{_RATIO_IS}, or the best such ratio.")
]


class Words(Table):
    """Words for the text."""

    title: str | None = Field(default=None, description="The trial's title.")
    cluster: Annotated[Noun, NounKind()] = Field(default=Noun("cluster", "clusters"), description="What is randomised.")
    participant: Annotated[Noun, NounKind()] = Field(
        default=Noun("participant", "participants"), description="Who is measured."
    )
    control: str | None = Field(default=None, description='What the control arm receives: "usual care".')
    intervention: str | None = Field(default=None, description='What the intervention arm receives: "the IT platform".')


class SignificanceTest(Table):
    """The test, and the power wanted of it."""

    alpha: Annotated[float, Number(above=0, below=0.5, fraction=True)] = Field(
        default=0.05, description="The significance level."
    )
    sides: Annotated[int, count(1, 2)] = Field(
        default=2, description="A one-sided test looks in the direction of the effect."
    )
    power: Annotated[float | None, Number(above=0, below=1, fraction=True)] = Field(
        default=None, description='The target. With solve = "power", the result is held against it.'
    )
    distribution: Literal["t", "normal"] | None = Field(
        default=None, description="The quantiles used. The method sets the default."
    )
    comparisons: Annotated[int, count(1, 1_000_000)] = Field(
        default=1, description="Bonferroni: alpha is divided by this."
    )


class MarginTest(SignificanceTest):
    """A test that may be of non-inferiority."""

    margin: float | None = Field(
        default=None,
        gt=0,
        description="The non-inferiority margin, on the scale of the difference. Needs `sides = 1` and `alpha`.",
    )


class Design(Table):
    """Two parallel arms. Numbers are those recruited, before attrition."""

    clusters_per_arm: Annotated[Arms[int] | None, PerArm(count(2))] = Field(
        default=None, description="Clusters in each arm."
    )
    allocation_ratio: Annotated[float | str | None, RATIO] = Field(
        default=None, description=f"{_RATIO_IS}; 1 if absent."
    )
    cluster_size: Annotated[Arms[GivenSizes | None] | None, PerArm(ClusterSize(), partial=True)] = Field(
        default=None, description='Participants in a cluster. With solve = "cluster_size": absent, or { cv }.'
    )


class Attrition(Table):
    participants: Annotated[float, FRACTION] = Field(default=0.0, description="The fraction of participants lost.")
    clusters: Annotated[float, FRACTION] = Field(default=0.0, description="The fraction of clusters lost.")


class Limits(Table):
    min_clusters_per_arm: Annotated[int, count(2)] = Field(default=2, description="The fewest clusters in either arm.")
    min_total_clusters: Annotated[int | None, count(2)] = Field(default=None, description="The fewest clusters in all.")
    max_total_clusters: Annotated[int | None, count(2)] = Field(default=None, description="The most clusters in all.")
    max_cluster_size: Annotated[int | None, count()] = Field(
        default=None, description="The largest cluster, or the largest mean where only a mean and spread are known."
    )


class Simulation(Table):
    replicates: Annotated[int, count()] = Field(
        default=10_000, description="Trials simulated with the effect, and again without."
    )
    seed: Annotated[int, count(0, 10**15)] = Field(default=2718, description="The same seed gives the same trials.")
    analysis: Literal["cluster-t", "mixed", "gee-independence", "gee-exchangeable", "adjusted-chi-square"] | None = (
        Field(default=None, description="How each trial is analysed. The method sets the default.")
    )
    sandwich: Literal["none", "kauermann-carroll", "mancl-derouen"] = Field(
        default="kauermann-carroll", description="The small-sample correction to GEE's sandwich variance."
    )
    randomisation: Literal["blocked", "simple"] = Field(
        default="blocked", description="Fix each arm's count (within strata), or toss a coin for each cluster."
    )


class Scenario(Table):
    name: str = Field(description="What the variant is called in the table of scenarios.")
    set: Annotated[dict[str, Any], DottedTable(Anything())] = Field(description="The keys that differ from the spec's.")


class Report(Table):
    template: str | None = Field(
        default=None, description="A Jinja2 template for a house style, in or below the spec's folder."
    )
    spelling: Literal["british", "american"] = Field(default="british", description="The spelling of the text.")
