"""What a new spec can start from: the plugins' starters, and the examples."""

from collections import Counter

from crtplan.spec.dotted import look_up
from crtplan.web import core
from crtplan.web.core import Core, Data


def starts(library: Core) -> Data:
    """The method with most examples comes first, as the one that most trials need."""
    examples = [_example(path.stem, path.read_text("utf-8")) for path in core.examples()]
    uses = Counter(each["method"] for each in examples)
    starters = sorted(library.starters(), key=lambda each: -uses[each["name"]])
    return {
        "methods": [each for each in starters if each["kind"] == "method"],
        "outcomes": [each for each in starters if each["kind"] != "method"],
        "examples": [each for each in examples if each["method"] in library.summaries()],
    }


def _example(name: str, text: str) -> Data:
    data = core.parsed(text)
    summary = core.comments(text).get(0, "").lstrip("# ")
    title = look_up(data, "trial.title") or name
    return {"name": name, "title": title, "summary": summary, "method": data["method"], "text": text}
