"""A skewed measurement, such as a cost or a titre, compared by the ratio of geometric means."""

import math
from typing import Annotated

from crtplan.plugin import (
    GAUSSIAN,
    POSITIVE,
    Arms,
    Normal,
    Problem,
    RatioOutcome,
    Table,
    hookimpl,
    spec_key,
)

requires_interface = 2


class LogNormalKeys(Table):
    mean_ratio: Annotated[float | None, POSITIVE] = spec_key(
        "The ratio of geometric means, intervention over control.",
        label="Ratio of geometric means",
        also=("gmr",),
        wants_source=True,
    )
    variation: Annotated[float | None, POSITIVE] = spec_key(
        "The outcome's coefficient of variation.", label="Coefficient of variation", wants_source=True
    )


class LogNormal(RatioOutcome[LogNormalKeys]):
    name = "log-normal"
    keys = LogNormalKeys
    effect_keys = ("mean_ratio",)
    ratio_name = "ratio of geometric means"
    family = GAUSSIAN  # What is drawn is normal, so the linear mixed model and GEE suit it.
    references = ("Hemming K et al. (2011). BMC Medical Research Methodology 11:102.",)
    wording = """
        {% block effect_size %}
          a ratio of geometric means of {{ effect.ratio }}{{ source("outcome.mean_ratio") }}
        {% endblock %}
        {% block spread %}
          a coefficient of variation of {{ outcome.variation|exact }}{{ source("outcome.variation") }}
        {% endblock %}
        {% block icc_scale %} on the log scale{% endblock %}
        {% block compared %}the mean logarithms{% endblock %}
        {% block unit_variance %}σ² = ln(1 + v²) for a coefficient of variation v{% endblock %}
        {% block drawn %}Logarithms were normal, with a normal effect for each {{ cluster.one }}.{% endblock %}
    """
    starter = """
        method = "parallel"
        solve = "clusters"
        outcome = { type = "log-normal", name = "cost of care", mean_ratio = 0.8, variation = 1.2, icc = 0.03 }
        test = { power = 0.8 }
        design = { cluster_size = 30 }
    """

    def effect(self):
        return self.outcome.mean_ratio and math.log(self.outcome.mean_ratio)

    def variances(self, effect, shares):
        variance = math.log1p(self.outcome.variation**2)
        return Arms(variance, variance)

    def distributions(self, assumed):
        return Arms(*map(Normal, assumed.means, assumed.variances, assumed.icc))

    def problems(self):
        if self.outcome.variation is None:
            yield Problem("outcome.variation", "missing; give the standard deviation over the mean")


@hookimpl
def crtplan_outcome_types():
    return [LogNormal]
