"""The keys of a `multilevel` spec."""

from typing import Annotated, Any

from crtplan.plugin import (
    FRACTION,
    LARGEST_COUNT,
    SIZE_NAMES,
    Adjustment,
    Arms,
    Baseline,
    ClusterSize,
    Covariates,
    Design,
    GivenSizes,
    Noun,
    NounKind,
    Number,
    Outcome,
    PerArm,
    Words,
    count,
    spec_key,
)


class OneSize(Number):
    """A cluster's size may have a spread in other methods, so a user who tries that here is told what to do."""

    def read(self, value: Any) -> float:
        if isinstance(value, dict | list):
            raise self.refuse(value, "if sizes vary, give their harmonic mean")
        return super().read(value)


class MultilevelWords(Words):
    subcluster: Annotated[Noun, NounKind()] = spec_key(
        'The level between cluster and participant: "class".',
        Noun("subcluster", "subclusters"),
        label="Unit within each {cluster}",
        text_only=True,
        basic=True,
    )


class MultilevelOutcome(Outcome):
    icc: Annotated[Arms[float] | None, PerArm(FRACTION)] = spec_key(
        "The correlation between participants in different subclusters of one cluster, on the outcome's own scale. "
        "It must be the same in both arms.",
        label="{cluster}-level ICC",
        also=("rho", "rho3", "icc3", "cluster_icc", "school_icc", "intracluster_correlation"),
        wants_source=True,
        basic=True,
    )
    subcluster_icc: Annotated[float | None, FRACTION] = spec_key(
        "The correlation between participants in one subcluster. It includes `icc`, so is at least that.",
        label="Within-{subcluster} ICC",
        also=("within_subcluster_icc",),
        hints={"class_icc": "subcluster_share if it is a share of the variance, or subcluster_icc if it includes icc"},
        wants_source=True,
        basic=True,
    )
    subcluster_share: Annotated[float | None, FRACTION] = spec_key(
        "The share of the variance between the subclusters of a cluster, as education papers give it: "
        "`subcluster_icc` less `icc`, and in place of the first.",
        label="Share of variance between {subclusters}",
        also=("rho2", "icc2"),
        replaces=("subcluster_icc",),
        wants_source=True,
    )


class MultilevelDesign(Design):
    """Three of the shared keys are declared again, since other tools' names mean other things with three levels."""

    clusters_per_arm: Annotated[Arms[int] | None, PerArm(count(2))] = spec_key(
        "Clusters in each arm.",
        label="{clusters} per arm",
        also=("clusters", "nclusters", "n_clusters", "clusters_per_group", "number_of_clusters"),
        hints={"k": "clusters_per_arm, or total_clusters if it counts both arms"},
        basic=True,
    )
    total_clusters: Annotated[int | None, count(4)] = spec_key(
        "Clusters in both arms, in place of `clusters_per_arm`; the allocation ratio must split it exactly.",
        label="{clusters} in all",
        also=("n3", "n_total_clusters"),
        replaces=("clusters_per_arm",),
    )
    cluster_size: Annotated[Arms[GivenSizes | None] | None, PerArm(ClusterSize(), partial=True)] = spec_key(
        "Not given here, since it is `subclusters` times `subcluster_size`.", label="{participants} per {cluster}"
    )
    subclusters: Annotated[int | None, count()] = spec_key(
        "Subclusters in each cluster.",
        label="{subclusters} per {cluster}",
        also=("j", "n2", "subclusters_per_cluster", "classes", "classes_per_school"),
        basic=True,
    )
    subcluster_size: Annotated[float | None, OneSize(at_least=1, at_most=LARGEST_COUNT)] = spec_key(
        "Participants in each subcluster. If sizes vary, give their harmonic mean.",
        label="{participants} per {subcluster}",
        also=("n", "n1", "m", "size", "class_size"),
        hints=dict.fromkeys(SIZE_NAMES["hints"], "subcluster_size, as the harmonic mean of sizes that vary"),
        basic=True,
    )


class MultilevelCovariates(Covariates):
    r2_individual: Annotated[float, FRACTION] = spec_key(
        "The share of the variance within subclusters that covariates explain.",
        0.0,
        label="Variance within {subclusters} explained",
        percent=True,
        also=("r21", "r2_1", "r2_within", "r2", "r_squared"),
    )
    r2_cluster: Annotated[float, FRACTION] = spec_key(
        "The share of the variance between clusters that they explain.",
        0.0,
        label="Variance between {clusters} explained",
        percent=True,
        also=("r23", "r2_3", "r2_between"),
    )
    r2_subcluster: Annotated[float, FRACTION] = spec_key(
        "The share of the variance between the subclusters of a cluster that they explain.",
        0.0,
        label="Variance between {subclusters} explained",
        percent=True,
        also=("r22", "r2_2"),
    )

    @property
    def are_used(self) -> bool:
        return super().are_used or bool(self.r2_subcluster)

    def adjustment(self, baseline: Baseline | None = None) -> Adjustment | None:
        """An analysis of cluster summaries asks only whether there are covariates below the cluster."""
        below = self.r2_individual or self.r2_subcluster
        return Adjustment(self.r2_cluster, below, self.cluster_level, baseline) if self.are_used else None
