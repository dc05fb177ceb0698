"""The keys and rules of a `corrected-binary` spec."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from crtplan.plugin import Choice, Number, Problem, SignificanceTest, TwoArmSpec, spec_key

NAMED_CORRECTIONS = {"none": 1.0, "casagrande-pike-smith": 0.0, "kramer-greenhouse": -1.0}


class CorrectedTest(SignificanceTest):
    correction: Annotated[float | str, Choice((*NAMED_CORRECTIONS, "calibrated"), Number())] = spec_key(
        'The continuity correction factor; the three named ones are 1, 0 and −1. "calibrated" sizes by exact power.',
        "casagrande-pike-smith",
        label="Continuity correction",
        words={
            "casagrande-pike-smith": "Casagrande, Pike and Smith",
            "kramer-greenhouse": "Kramer and Greenhouse",
            "calibrated": "calibrated to exact power",
        },
        also=("continuity", "continuity_correction", "gamma"),
        basic=True,
    )


class CorrectedBinarySpec(TwoArmSpec):
    can_simulate = True
    outcome_types = ("binary",)
    default_distribution = "normal"
    varying_sizes = True

    test: CorrectedTest = Field(default_factory=CorrectedTest)

    def default_analysis(self) -> str:
        return "adjusted-chi-square"

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        sizes = [each.sizes for each in self.design.cluster_size or () if each]
        use_parallel = 'or use method = "parallel"'
        if self.ratio != 1:
            key = "design.clusters_per_arm" if self.design.clusters_per_arm else "design.allocation_ratio"
            yield Problem(key, f"this method needs as many clusters in each arm; make the arms equal, {use_parallel}")
        if len({each.mean for each in sizes}) > 1:
            yield Problem(
                "design.cluster_size", f"this method needs one mean size for both arms; give one, {use_parallel}"
            )
        if self.test.distribution == "t":
            yield Problem("test.distribution", f'must be "normal" in this method, not "t"; remove it, {use_parallel}')
        if self.test.correction == "calibrated" and self.solve != "clusters":
            yield Problem("test.correction", '"calibrated" needs solve = "clusters"; choose another correction')
        if self.test.correction == "calibrated" and any(each.cv for each in sizes):
            yield Problem("test.correction", '"calibrated" needs clusters of one size, for which exact power exists')
