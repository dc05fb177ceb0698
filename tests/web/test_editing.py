import copy
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crtplan.web.editing import as_toml, edited
from support import EXAMPLES, METHODS, REGISTRY, ROOT

SPEC = """\
# About the trial.
method = "parallel"

[outcome]   # the primary one
sd = 10         # from the audit
icc = 0.05      # "a # b"
icc_range = [
  0.01,  # hopeful
  0.1,   # cautious
]

# About the design.
[design]
cluster_size = 25
"""
OTHER_LAYOUTS = """\
method = "parallel"  # 1
test.power = 0.8  # 2
test.alpha = 0.05
attrition = { clusters = 0.1 }  # 3

[outcome]  # 4
proportion.control = 0.3  # 5
name = '''two
# lines'''

[[design.strata]]  # 6
share = 1
[design.strata.cluster_size]
mean = 3  # 7

# 8
[[design.strata]]
share = 2  # 9

[sources]
outcome.icc = "a pilot"  # 10

[outcome.icc]  # 11
control = 0.1
intervention = 0.2"""
TEXTS = [
    SPEC,
    OTHER_LAYOUTS,
    *(each.read_text("utf-8") for each in EXAMPLES),
    *(REGISTRY[m].starter() for m in METHODS),
]


@pytest.mark.parametrize(
    ("path", "value", "old", "new"),
    [
        (("outcome", "sd"), 12.5, "sd = 10         #", "sd = 12.5       #"),
        (("outcome", "sd"), {"control": 9, "intervention": 8}, "10         #", "{ control = 9, intervention = 8 }  #"),
        (("outcome", "icc_range"), [0.01, 0.2], "0.1,  ", "0.2,  "),
        (("outcome", "better"), "lower", "]\n\n# About the d", ']\nbetter = "lower"\n\n# About the d'),
        (("outcome", "sd"), None, "sd = 10", "# sd = 10"),
        (("design", "cluster_size"), None, "cluster_size = 25\n", ""),
        (("solve",), "power", '"parallel"\n', '"parallel"\nsolve = "power"\n'),
        (("sources", "outcome.sd"), 'a "b"', "25\n", '25\n\n[sources]\n"outcome.sd" = "a \\"b\\""\n'),
        (("simulation",), {}, "25\n", "25\n\n[simulation]\n"),
        (("design", "rows"), [{"a": 1}], "25\n", "25\n\n[[design.rows]]\na = 1\n"),
    ],
)
def test_an_edit_changes_its_own_line_alone(path, value, old, new):
    assert edited(SPEC, path, value) == SPEC.replace(old, new)


def test_a_key_that_returns_takes_its_old_place():
    assert edited(edited(SPEC, ("outcome", "sd"), None), ("outcome", "sd"), 10) == SPEC


def paths(data, above=()):
    for part, value in data.items() if isinstance(data, dict) else enumerate(data) if isinstance(data, list) else ():
        yield (*above, part)
        yield from paths(value, (*above, part))
    if isinstance(data, dict):
        yield (*above, "new")
        yield (*above, "new", "a.b")


def by_hand(data, path, value):
    data = holder = copy.deepcopy(data)
    for part in path[:-1]:
        holder = holder.setdefault(part, {}) if isinstance(holder, dict) else holder[part]
    if value is None:
        del holder[path[-1]]
    else:
        holder[path[-1]] = value
    return data


VALUES = [None, 2, 0.5, True, 'é "q"\n#', [1, 2, 3], [[1], [2]], {}, {"control": 1}, [{"share": 1}, {"a": {"b": 2}}]]


@settings(max_examples=250)
@given(st.sampled_from([OTHER_LAYOUTS] * len(TEXTS) + TEXTS), st.data())
def test_any_edit_of_any_layout_gives_what_was_meant_and_loses_no_comment(text, draws):
    data = tomllib.loads(text)
    path = draws.draw(st.sampled_from(list(paths(data))))
    value = draws.draw(st.sampled_from(VALUES[1:] if "new" in path else VALUES))
    changed = edited(text, path, value)
    assert tomllib.loads(changed) == by_hand(data, path, value)
    comments = [line.partition("# ")[2] for line in text.splitlines() if "# " in line and "'''" not in line]
    assert [each for each in comments if f"# {each}" not in changed] == []


@pytest.mark.parametrize("text", [OTHER_LAYOUTS, (ROOT / "specs" / "binary-attrition.toml").read_text("utf-8")])
def test_plain_data_becomes_toml(text):
    data = tomllib.loads(text)
    assert tomllib.loads(as_toml(dict(reversed(data.items())) | {"absent": None})) == data
