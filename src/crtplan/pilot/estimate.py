"""Planning values from a pilot file, and the fragment of a spec that holds them."""

import json
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from crtplan.display import as_typed, significant
from crtplan.errors import InvalidInput
from crtplan.files import STANDARD_INPUT, label_of
from crtplan.methods.advice import Advice
from crtplan.methods.answer import plain
from crtplan.pilot import icc
from crtplan.pilot.sheets import open_sheet
from crtplan.pilot.tally import Cluster, Request, Tally, tally
from crtplan.simulation.summaries import Clusters

_FEW_CLUSTERS = 30
_WIDE_INTERVAL = 0.2
_HIGHEST_ICC = 0.999


@dataclass(frozen=True)
class Estimate:
    """`event` is None for a continuous outcome. The SD and the ICC are within arms."""

    file: str
    clusters: int
    participants: int
    rows_left_out: int
    size_mean: float
    size_cv: float
    mean: float
    sd: float
    event: str | None
    arm_means: dict[str, float]
    anova: float
    reml: float
    interval: tuple[float, float]
    warnings: tuple[Advice, ...]

    @property
    def planning_icc(self) -> float:
        return min(max(self.anova, 0.0), _HIGHEST_ICC)

    def to_dict(self) -> dict[str, Any]:
        outcome = {"type": "continuous", "mean": self.mean, "sd": self.sd}
        return {
            "clusters": self.clusters,
            "participants": self.participants,
            "rows_left_out": self.rows_left_out,
            "cluster_size": {"mean": self.size_mean, "cv": self.size_cv},
            "outcome": outcome
            if self.event is None
            else {"type": "binary", "proportion": self.mean, "event": self.event},
            "arm_means": self.arm_means or None,
            "icc": {
                "anova": self.anova,
                "reml": self.reml,
                "interval": list(self.interval),
                "planning": self.planning_icc,
            },
            "warnings": plain(self.warnings),
            "fragment": self.fragment(),
        }

    def fragment(self) -> str:
        """TOML. The range is rounded outwards, and always holds the ICC."""

        def number(value: float, digits: int = 3, outward: bool | None = None) -> str:
            return as_typed(significant(value, digits, outward=outward))

        point = self.planning_icc
        low, high = min(self.interval[0], point), min(max(self.interval[1], point), _HIGHEST_ICC)
        pooled = "  # over all arms; put the control arm's value here" * bool(self.arm_means)
        if self.event is None:
            outcome = [
                'type = "continuous"',
                f"control_mean = {number(self.mean, 4)}{pooled}",
                f"sd = {number(self.sd, 4)}",
            ]
        else:
            outcome = [
                'type = "binary"',
                f"proportion = {{ control = {number(self.mean, 3, None if self.mean < 0.99 else False)} }}{pooled}",
            ]
        name = "" if self.file == STANDARD_INPUT else " in " + "".join(filter(str.isprintable, Path(self.file).name))
        negative = f" of {significant(self.anova)}, taken as 0," * (self.anova < 0)
        estimate = "ANOVA estimate" + " within arms" * bool(self.arm_means) + negative
        source = f"{estimate} from pilot data{name}: {self.participants:,} participants in {self.clusters:,} clusters"
        mean_size = number(self.size_mean, 4 if self.size_mean > 1.01 and self.size_cv else 9)
        size = f"{{ mean = {mean_size}, cv = {number(self.size_cv)} }}" if self.size_cv else mean_size
        return "\n".join(
            [
                "[outcome]",
                *outcome,
                f"icc = {number(point)}",
                f"icc_range = [{number(low, 3, False)}, {number(high, 3, True)}]",
                "",
                "[design]",
                f"cluster_size = {size}",
                "",
                "[sources]",
                f'"outcome.icc" = {json.dumps(source, ensure_ascii=False)}',
                '"outcome.icc_range" = "the 95% confidence interval from the pilot data"',
                "",
            ]
        )


def estimate(path: str, request: Request) -> Estimate:
    try:
        with open_sheet(path, request.columns, request.sheet) as sheet:
            found = tally(sheet, request)
        return _estimate(path, found, request)
    except InvalidInput as error:
        error.file = error.file or label_of(path)
        raise


def _estimate(path: str, found: Tally, request: Request) -> Estimate:
    by_arm: dict[str, list[Cluster]] = defaultdict(list)
    for cluster in found.clusters.values():
        by_arm[cluster.arm.casefold()].append(cluster)
    _refuse_uninformative(found, len(by_arm), request)
    arms = [_summaries(clusters) for clusters in by_arm.values()]
    sizes = np.hstack([arm.size[0] for arm in arms])
    squares = sum(arm.within[0] + arm.size[0] @ (arm.mean[0] - arm.overall_mean[0]) ** 2 for arm in arms)
    anova, interval = icc.anova(arms), icc.interval(arms, binary=found.event is not None)
    names = [clusters[0].arm for clusters in by_arm.values()]
    return Estimate(
        file=path,
        clusters=len(sizes),
        participants=int(sizes.sum()),
        rows_left_out=found.left_out,
        size_mean=float(sizes.mean()),
        size_cv=float(sizes.std(ddof=1) / sizes.mean()),
        mean=float(sum(arm.size[0] @ arm.mean[0] for arm in arms) / sizes.sum()),
        sd=math.sqrt(squares / (sizes.sum() - len(arms))),
        event=found.event,
        arm_means={name: float(arm.overall_mean[0]) for name, arm in zip(names, arms, strict=True) if name},
        anova=anova,
        reml=icc.reml(arms),
        interval=interval,
        warnings=tuple(_warnings(found, anova, interval)),
    )


def _summaries(clusters: list[Cluster]) -> Clusters:
    size, mean, squares = np.array([(each.size, each.mean, each.squares) for each in clusters]).T
    return Clusters(np.ones((1, len(size))), size[None], mean[None], np.array([squares.sum()]))


def _refuse_uninformative(found: Tally, arms: int, request: Request) -> None:
    clusters = list(found.clusters.values())
    if not clusters:
        raise InvalidInput(
            f"no row has a value in every chosen column ({found.left_out:,} left out); check the columns"
        )
    if len(clusters) == 1:
        raise InvalidInput(
            f"there is only one cluster, and an ICC needs at least two; is {request.cluster} the right column?"
        )
    if len(clusters) == arms:
        raise InvalidInput(
            f"each arm has only one cluster, so clusters cannot be told from arms; is {request.arm} the right column?"
        )
    if all(each.size == 1 for each in clusters):
        cure = "for counts out of a total, add --trials"
        raise InvalidInput(
            f"every cluster has one participant, so nothing varies within clusters; check {request.cluster}, or {cure}"
        )
    if sum(each.squares for each in clusters) < 1e-200:
        if len({each.mean for each in clusters}) == 1:
            cure = (
                f'no row has the event "{request.event}"'
                if request.event and not clusters[0].mean
                else f"check {request.outcome}"
            )
            raise InvalidInput(f"the outcome is constant, the same in every row, so it has no ICC; {cure}")
        raise InvalidInput(
            "the outcome never varies within a cluster, so the ICC would be 1; "
            f"is {request.outcome} measured on clusters?"
        )


def _warnings(found: Tally, anova: float, interval: tuple[float, float]) -> Iterator[Advice]:
    low, high = interval
    if anova < 0:
        yield Advice(
            "negative_icc",
            f"The ANOVA estimate is negative ({significant(anova)}), so the fragment plans with 0. "
            "Few true ICCs are 0.",
        )
    if len(found.clusters) < _FEW_CLUSTERS or high - low > _WIDE_INTERVAL:
        span = (
            f"anything from {significant(low, 2)} to {significant(high, 2)} fits its {len(found.clusters):,} clusters"
        )
        yield Advice(
            "small_pilot",
            f"This pilot is too small to say much about the ICC: {span}. Weigh it against published ICCs.",
        )
    if found.event is None and found.has_two_values:
        yield Advice(
            "two_values",
            "The outcome has only two values, yet is read as continuous; if it is binary, name the event with --event.",
        )
    if len({name.casefold() for name in found.clusters}) < len(found.clusters):
        yield Advice(
            "similar_names", "Some cluster names differ only in letter case, and are counted as different clusters."
        )
