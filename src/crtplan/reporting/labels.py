"""A spec's keys and values in a reader's words."""

from typing import Any

from crtplan.display import capitalised, exact, percent
from crtplan.methods.summary import setting
from crtplan.spec.model import Spec
from crtplan.spec.table import Key, steps_along

_LABELS = {
    "solve": "Quantity solved for",
    "outcome.control_mean": "Mean under control",
    "outcome.type": "Type of outcome",
    "outcome.name": "Outcome",
    "outcome.difference": "Difference in means",
    "outcome.sd": "Standard deviation",
    "outcome.sd_range": "Range of the standard deviation",
    "outcome.follow_up": "Follow-up time",
    "outcome.icc": "ICC",
    "outcome.icc_range": "Range of the ICC",
    "outcome.better": "Better direction",
    "test.alpha": "Significance level",
    "test.sides": "Sides of the test",
    "test.power": "Target power",
    "test.distribution": "Distribution of the test statistic",
    "test.margin": "Non-inferiority margin",
    "design.clusters_per_arm": "{clusters} per arm",
    "design.total_clusters": "{clusters} in all",
    "design.clusters_per_sequence": "{clusters} per sequence",
    "design.allocation_ratio": "Allocation ratio (intervention to control)",
    "design.cluster_size": "{participants} per {cluster}",
    "attrition.participants": "{participants} lost",
    "attrition.clusters": "{clusters} lost",
    "limits.min_clusters_per_arm": "Fewest {clusters} per arm",
    "limits.min_total_clusters": "Fewest {clusters} in all",
    "limits.max_total_clusters": "Most {clusters} in all",
    "limits.max_cluster_size": "Most {participants} per {cluster}",
    "budget.cluster_cost": "Cost per {cluster}",
    "budget.participant_cost": "Cost per {participant}",
}
_PERCENTAGES = ("test.alpha", "test.power", "attrition.participants", "attrition.clusters", "outcome.proportion")
_PARTS = {"cv": "CV", "sd": "SD", "min": "smallest", "max": "largest"}


def label(spec: Spec, key: str) -> str:
    """`outcome.icc.control` is `ICC (control)`, and `design.strata.0.share` is `Stratum 1 (share)`."""
    parts, words = key.split("."), spec.trial
    steps = steps_along(type(spec), key) or ()
    depth = min(len(parts), 2)
    while depth < len(steps) and isinstance(steps[depth], Key) and not parts[depth].isdecimal():
        depth += 1
    title = step.field.title if steps and isinstance(step := steps[depth - 1], Key) else None
    nouns = {
        "cluster": words.cluster.one,
        "clusters": words.cluster.many,
        "participant": words.participant.one,
        "participants": words.participant.many,
    }
    text = title or capitalised(
        _LABELS.get(".".join(parts[:depth]), "").format_map(nouns) or parts[depth - 1].replace("_", " ")
    )
    text += "".join(f" {int(part) + 1}" for part in parts[depth:] if part.isdecimal())
    inside = [_PARTS.get(part, part.replace("_", " ")) for part in parts[depth:] if not part.isdecimal()]
    return f"{text} ({', '.join(inside)})" if inside else text


def in_words(key: str, value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        items = [
            f"{_PARTS.get(name, name.replace('_', ' '))} {in_words(f'{key}.{name}', item)}"
            for name, item in value.items()
        ]
        return ("; " if any(isinstance(item, dict) for item in value.values()) else ", ").join(items)
    if isinstance(value, list) and "_range" in key:
        return " to ".join(map(setting, value))
    if isinstance(value, list) and len(setting(value)) > 600:
        return f"{len(value):,} values, as listed in the specification"
    if isinstance(value, int | float):
        return percent(value) if key.startswith(_PERCENTAGES) and "ratio" not in key else exact(value)
    return str(value).replace("_", " ") if key == "solve" else setting(value)


def mid_sentence(name: str) -> str:
    return name if name[1:2].isupper() else name[:1].lower() + name[1:]
