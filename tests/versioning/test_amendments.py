"""Whatever differs between two justifications is in the amendment."""

import json
import re
from functools import partial

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import crtplan
from crtplan.reporting.markdown import without_marks
from crtplan.versioning.amendment import amendment
from crtplan.versioning.sides import side_of
from support import BINARY, COUNT, METHODS, PARALLEL, REGISTRY, changed, starter

SCHOOLS = changed(PARALLEL, trial={"cluster": "school", "participant": "pupil"})
EDITS = [
    {"trial__cluster": "class"},
    {"trial__intervention": "coaching"},
    {"outcome__name": "pain score"},
    {"outcome__icc": 0.03},
    {"outcome__icc_range": [0.001, 0.3]},
    {"outcome__icc_prior": {"beta": [2, 30]}},
    {"outcome__cluster_autocorrelation": None},
    {"outcome": BINARY},
    {"outcome": COUNT | {"icc": 0.2}},
    {"test__alpha": 0.01},
    {"test__power": 0.85},
    {"test__comparisons": 2},
    {"test__distribution": "normal"},
    {"design__allocation_ratio": 2},
    {"design__baseline": "ancova"},
    {"design__cluster_size": {"mean": 30, "cv": 0.7}},
    {"design__matched": True, "outcome__matching_correlation": 0.4},
    {"covariates": {"r2_cluster": 0.7, "cluster_level": 4}},
    {"attrition__clusters": 0.1},
    {"attrition": None},
    {"adherence__uptake": 0.8},
    {"limits__min_total_clusters": 200},
    {"simulation": {"replicates": 1000}},
    {"sources": {"outcome.icc": "a pilot"}},
    {"method": "gee"},
]
CAVEAT = re.compile(r"overstates|falls short|too often|is optimistic|most favourable value|exact power of")


def amendment_between(*specs):
    sides = [side_of(crtplan.load(each, registry=REGISTRY), partial(crtplan.plan, cross_check=False)) for each in specs]
    return without_marks(amendment(*sides)), sides


def is_valid(spec):
    try:
        crtplan.plan(crtplan.load(changed(spec, simulation=None), registry=REGISTRY))
    except (crtplan.InvalidInput, crtplan.Infeasible):
        return False
    return True


@st.composite
def pairs(draw):
    def edited(spec):
        for edit in draw(st.lists(st.sampled_from(EDITS), max_size=3)):
            spec = other if is_valid(other := changed(spec, **edit)) else spec
        return spec

    first = edited(draw(st.sampled_from([SCHOOLS, *map(starter, METHODS)])))
    return first, edited(first)


def stated(side):
    """The values and sources in the table of assumptions, the counts, and the caveats, read from the text."""
    text = crtplan.render(side.result)
    table = re.search(r"\| Quantity .*?\n\n", text, re.DOTALL)[0]
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in table.strip().split("\n")[2:]]
    facts = {(row[0], cell) for row in rows for cell in (row[1], *row[3:]) if cell and row[2] != "derived"}
    facts = {(name, part) for name, cell in facts for part in re.split(r"^control |, intervention ", cell) if part}
    facts |= {(row[0], row[1]) for row in rows if row[0] in ("Design effect", "Power") or "to recruit" in row[0]}
    facts |= {(arm.name, f"{arm.clusters:,}") for arm in side.result.arms}
    sentences = re.split(r"(?<=\.) (?=[A-Z])", crtplan.render(side.result, brief=True).strip().split("\n\n")[-1])
    facts |= {("caveat", each) for each in sentences if CAVEAT.search(each)}
    nouns = side.spec.trial.cluster, side.spec.trial.participant
    noun = re.compile("|".join(word for each in nouns for word in (each.many, each.one)), re.IGNORECASE)
    return {noun.sub("unit", " ".join(fact)): fact[1] for fact in facts}


@pytest.mark.thorough
@settings(max_examples=40)
@given(pairs())
def test_whatever_differs_is_in_the_amendment(specs):
    assume(specs[0] != specs[1])
    text, (old, new) = amendment_between(*specs)
    before, after = stated(old), stated(new)
    assert [key for key in before.keys() ^ after.keys() if (before | after)[key].removesuffix(".") not in text] == []
    words = [{name: str(value) for name, value in side.spec.trial} for side in (old, new)]
    assert words[0] == words[1] or "No assumption" not in text


def test_a_new_unit_a_new_baseline_and_a_new_ratio_are_told_in_words():
    def after(**changes):
        return amendment_between(SCHOOLS, changed(SCHOOLS, **changes))[0]

    assert "We have changed the unit of randomisation from school to class." in after(trial__cluster="class")
    assert "38 schools (13 control and 25 intervention) and 950 pupils, in place of 34 schools (17 per arm)" in after(
        design__allocation_ratio=2
    )
    text = after(design__baseline="ancova")
    assert "ancova" not in text
    for words in (
        "analysis of covariance",
        "The cluster autocorrelation is now taken by default to be 1.",
        "The individual autocorrelation is now taken by default to be 0.",
    ):
        assert words in text
    assert text.index("analysis of covariance") < text.index("by default")  # The cause comes first.


def test_a_shortfall_in_the_cross_check_is_in_the_amendment(crtplan_command, folder):
    few = changed(SCHOOLS, outcome__difference=0.45, covariates={"r2_cluster": 0.5, "cluster_level": 4})
    for name, spec in (("a.json", SCHOOLS), ("b.json", few)):
        (folder / name).write_text(json.dumps(spec))
    assert "The formula overstates power here" in crtplan_command("diff", "a.json", "b.json").out
    assert (
        "no longer applies as it stood.\n\n> The formula overstates" in crtplan_command("diff", "b.json", "a.json").out
    )
