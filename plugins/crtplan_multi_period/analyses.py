"""The two analyses in words. Their fits are in `simulation/`, where the route to each depends on the design."""

from collections.abc import Sequence
from typing import NamedTuple

from crtplan.plugin import Analysis, Setting, display


class Sandwich(NamedTuple):
    """Each cluster's residuals are multiplied by I − H to minus `correction`."""

    name: str
    correction: float


_SANDWICHES = {
    "none": Sandwich("uncorrected", 0.0),
    "kauermann-carroll": Sandwich("Kauermann–Carroll", 0.5),
    "mancl-derouen": Sandwich("Mancl–DeRouen", 1.0),
}


class PeriodMixed(Analysis):
    name = "mixed"
    always_t = False

    def __init__(self, setting: Setting, fixed: str = "treatment", random: Sequence[str] = ("{cluster}",)):
        super().__init__(setting)
        effects = "random effects" if len(random) > 1 else "a random effect"
        self.phrase = (
            f"a linear mixed model with fixed effects for period and {fixed}, "
            f"and {effects} for {display.series(list(random))}"
        )


class PeriodGee(Analysis):
    name = "gee"
    always_t = False
    sandwiches = ("kauermann-carroll", "mancl-derouen")

    def __init__(self, setting: Setting, fixed: str = "treatment", random: Sequence[str] = ("{cluster}",)):
        super().__init__(setting)
        self.sandwich = _SANDWICHES[setting.sandwich or "none"]
        link = f"the {setting.family.link.name} link, " if setting.family else ""
        self.phrase = (
            f"generalised estimating equations with {link}effects for period and {fixed}, the {self.sandwich.name} "
            f"sandwich variance, and a working correlation that allows for {display.series(list(random))}"
        )
