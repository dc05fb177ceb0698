"""Costs, and the best design for the money."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from crtplan.plugin import (
    LARGEST_COUNT,
    Arms,
    Floats,
    Infeasible,
    InvalidInput,
    Sizes,
    TooFewClusters,
    Trial,
    approximate_efficiency,
    arm_shares,
    best_whole_design,
    display,
    effective_size,
    quantile,
    reaches,
    relative_efficiency,
    round_up,
    whole_ratio,
)
from crtplan_gee.model import GeeModel
from crtplan_gee.spec import Budget


def money(amount: float, currency: str | None) -> str:
    """`£55,000`, `55,000 USD`."""
    figure = display.exact(amount) if round(amount, 2) % 1 == 0 or amount < 1 else display.fixed(amount)
    if currency is None:
        return figure
    return f"{figure} {currency}" if currency[-1].isalpha() else f"{currency}{figure}"


@dataclass(frozen=True)
class Spending:
    """The choices open to a trial, as recruited, under a budget."""

    model: GeeModel
    budget: Budget
    trial: Trial

    def cluster_costs(self, trial: Trial) -> Arms[float]:
        """What one cluster costs, with its participants."""
        arms = zip(self.budget.cluster_cost, self.budget.participant_cost, trial.sizes, strict=True)
        return Arms(*(fixed + each * sizes.mean for fixed, each, sizes in arms))

    def cost(self, trial: Trial) -> float:
        return round(sum(k * cost for k, cost in zip(trial.clusters, self.cluster_costs(trial), strict=True)), 7)

    def optimal_shares(self, trial: Trial) -> Arms[float]:
        """Clusters go in proportion to the root of their variance over their cost."""
        analysed = self.model.analysed(trial)
        arms = zip(self.model.link_variances(analysed), analysed.arms, self.cluster_costs(trial), strict=True)
        roots = [
            math.sqrt(v / effective_size(arm.size, arm.icc) / relative_efficiency(arm.sizes, arm.icc) / (cost or 1e-12))
            for v, arm, cost in arms
        ]
        return Arms(roots[0] / sum(roots), roots[1] / sum(roots))

    def continuous_optimum(self) -> dict[str, float] | None:
        """m = √((1 − ρ)C/(ρs)) and K = B/(C + sm), with each term averaged over the arms. It ignores `[limits]`."""
        spec, trial, budget = self.model.spec, self.trial, self.budget
        if not (any(trial.assumed.icc) and any(budget.cluster_cost) and any(budget.participant_cost)):
            return None
        shares, icc = np.array(arm_shares(spec.ratio)), np.array(trial.assumed.icc)
        for _ in range(200 if spec.design.allocation_ratio == "optimal" else 1):
            weights = np.array(self.model.link_variances(trial)) / shares
            within = weights @ (1 - icc) / (1 - spec.attrition.participants)
            size = math.sqrt(
                within / (weights @ icc) * (shares @ budget.cluster_cost) / (shares @ budget.participant_cost)
            )
            sized = Trial(tuple(shares.tolist()), (Sizes(size), Sizes(size)), trial.assumed)
            shares = np.array(self.optimal_shares(sized))
        if budget.total:
            return {
                "total_clusters": budget.total / float(np.dot(sized.clusters, self.cluster_costs(sized))),
                "cluster_size": size,
            }
        if not (spec.test.power == spec.target and spec.test.power and (effect := self.model.tested_effect(trial)) > 0):
            return None
        worth = np.array([arm.clusters * effective_size(arm.size, arm.icc) for arm in self.model.analysed(sized).arms])
        worth *= self.model.overall_efficiency(self.model.analysed(trial))
        alternative = self.model.link_variances(trial)
        null, spread = (
            math.sqrt((np.array(v) / worth).sum())
            for v in (self.model.null_link_variances(trial) or alternative, alternative)
        )
        needed = quantile(spec.level / spec.test.sides) * null - quantile(spec.test.power) * spread
        return {"total_clusters": (needed / effect) ** 2, "cluster_size": size}

    def best_design(self) -> Trial:
        target, total, currency = self.model.spec.target, self.budget.total, self.budget.currency
        design = self._search(None, total) if total else self._search(target, None)
        if design and (target is None or reaches(self.model.power_or_zero(design), target)):
            return design
        if design is None and total and (least := self._search(1e-300, None)):
            cheapest = f"the least is {money(self.cost(least), currency)}, for {_described(least)}"
            raise Infeasible(f"{money(total, currency)} buys no trial; {cheapest}", key="budget.total")
        if design and total and target:
            power = display.probability(self.model.power_or_zero(design), target)
            raise Infeasible(
                f"{money(total, currency)} buys at most {power} power; {self._price_of(target)}", key="budget.total"
            )
        raise Infeasible(self._ceiling(), key="limits")

    def _price_of(self, target: float) -> str:
        try:
            enough = self._search(target, None, patience=0.1)  # This is only for a message.
        except InvalidInput:
            return f"{display.percent(target)} would cost far more"
        if enough is None:
            return self._ceiling()
        return (
            f"{display.percent(target)} costs {money(self.cost(enough), self.budget.currency)}, "
            f"for {_described(enough)}"
        )

    def _ceiling(self) -> str:
        spec = self.model.spec
        if not (spec.limits.max_total_clusters or spec.given_clusters):
            return (
                f"even {LARGEST_COUNT:,} clusters, the limit, do not reach the target; check the effect and its units"
            )
        if (strongest := self._search(None, None, only_largest=True)) is None:
            return "no design keeps both to [design] and to [limits]; loosen one of them"
        power = display.probability(self.model.power_or_zero(strongest), spec.test.power)
        return (
            f"at any cost, power cannot exceed {power} with {strongest.total_clusters:,} clusters; allow more, "
            "or larger ones"
        )

    @cached_property
    def _block(self) -> tuple[int, int] | None:
        """The clusters that are added together, or None if each arm is free."""
        spec = self.model.spec
        return None if spec.design.allocation_ratio == "optimal" else spec.given_clusters or whole_ratio(spec.ratio)

    @cached_property
    def _size_is_fixed(self) -> bool:
        return any(each and each.has_mean for each in self.model.spec.design.cluster_size or ())

    def _search(
        self, target: float | None, total: float | None, *, only_largest: bool = False, patience: float = 1
    ) -> Trial | None:
        """The variables are two for the clusters, and the size (a multiplier of 1 if that is fixed)."""
        spec = self.model.spec
        most = spec.limits.max_total_clusters or LARGEST_COUNT
        clusters = [(2, most), (2, most)]
        if self._block:
            clusters = [(1, 1 if spec.given_clusters else most // sum(self._block)), (1, 1)]
        size = (1, 1) if self._size_is_fixed else (self.trial.least_size, spec.limits.max_cluster_size or LARGEST_COUNT)
        box = [*clusters, (size[1], size[1]) if only_largest else size]
        effort = self.model.effort_of_powers + 40 * len(spec.patterns)
        point = best_whole_design(box, self._bounds, target=target, budget=total, effort=effort / patience)
        if point is None:
            return None
        counts = self._clusters(np.array(point, float)).astype(int).tolist()
        return self.trial.with_clusters(counts).with_sizes(point[2] * sizes.mean for sizes in self.trial.sizes)

    def _clusters(self, corner: Floats) -> Floats:
        return np.multiply.outer(np.array(self._block, float), corner[0]) if self._block else corner[:2]

    def _bounds(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        spec, trial = self.model.spec, self.trial
        limits = spec.limits
        cap = limits.max_total_clusters or LARGEST_COUNT
        least, most = self._clusters(low), self._clusters(high)
        most = np.maximum(np.minimum(most, cap - least[::-1]), least)
        totals = least.sum(axis=0), np.minimum(most.sum(axis=0), cap)
        allowed = (
            (totals[0] <= cap)
            & (totals[1] >= (limits.min_total_clusters or 0))
            & (most.min(axis=0) >= limits.min_clusters_per_arm)
        )
        costs = zip(least, self.budget.cluster_cost, self.budget.participant_cost, trial.sizes, strict=True)
        cost = sum(k * (fixed + each * low[2] * sizes.mean) for k, fixed, each, sizes in costs)
        power = self.model.over_prior(lambda each: self._most_power(each, most, high[2], totals), trial)
        return np.where(allowed & (power >= 0), cost, np.inf), np.nan_to_num(power)

    def _most_power(self, trial: Trial, clusters: Floats, scale: Floats, totals: tuple[Floats, Floats]) -> Floats:
        """NaN where no pattern of sizes exists."""
        worth = np.zeros((2, len(scale)))
        for arm, (sizes, icc) in enumerate(zip(trial.sizes, trial.assumed.icc, strict=True)):
            left, size = self.model.after_losses(clusters[arm], scale * sizes.mean)
            worth[arm] = left * effective_size(size, icc) * self._most_efficiency(sizes, size, icc, totals)
        exists = worth.all(axis=0)
        alternative = self.model.link_variances(trial)
        variance, null = (
            np.array(v) @ (1 / np.where(exists, worth, 1))
            for v in (alternative, self.model.null_link_variances(trial) or alternative)
        )
        most_left = self.model.after_losses(totals[1], scale * max(sizes.mean for sizes in trial.sizes))[0]
        return np.where(exists, self.model.powers(trial, variance, null, most_left - 2), np.nan)

    def _most_efficiency(self, sizes: Sizes, size: Floats, icc: float, totals: tuple[Floats, Floats]) -> Floats | float:
        spec = self.model.spec
        if spec.patterns:
            boxes = zip(totals[0].tolist(), totals[1].tolist(), size.tolist(), strict=True)
            return np.array([self._pattern_bound(int(fewest), int(most), mean, icc) for fewest, most, mean in boxes])
        if isinstance(spec.design.efficiency, float):
            return spec.design.efficiency
        if sizes.values is not None:
            return relative_efficiency(sizes.with_mean(float(size[0])), icc)
        return approximate_efficiency(sizes.cv, icc * effective_size(size, icc))

    def _pattern_bound(self, fewest: int, most: int, size: float, icc: float) -> float:
        """Efficiency wobbles as K moves the knots, by less than one cluster's part in the shortest stretch."""
        slack = 0 if fewest == most else 1 / (fewest * min(each.shortest_part for each in self.model.spec.patterns))
        if slack > 0.5 or most > 2 * fewest:
            return 1.0
        try:
            return min(self.model.worst_pattern(most, size, icc)[0] * (1 + slack), 1.0)
        except TooFewClusters:
            return float(fewest != most)


def restored(model: GeeModel, trial: Trial) -> Trial:
    """The clusters of the same size that win back what unequal sizes lose."""
    efficiency = model.overall_efficiency(model.analysed(trial))
    exact_ratio = model.spec.solve == "design" and model.spec.design.allocation_ratio != "optimal"
    if block := exact_ratio and not model.spec.given_clusters and whole_ratio(model.spec.ratio):
        return trial.with_clusters(k * round_up(trial.total_clusters / efficiency / sum(block)) for k in block)
    return trial.with_clusters(round_up(k / efficiency) for k in trial.clusters)


def _described(trial: Trial) -> str:
    return f"{trial.total_clusters:,} clusters of {display.exact(trial.sizes[0].mean)}"
