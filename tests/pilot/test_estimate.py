import json
import tomllib
import tracemalloc

import numpy as np
import openpyxl
import pytest
import statsmodels.api as sm

from crtplan.pilot import icc, sheets
from crtplan.pilot.estimate import Request, estimate
from crtplan.simulation.summaries import Clusters
from support import PARALLEL, solved

_RNG = np.random.default_rng(4)
SITE = np.repeat(np.arange(12), _RNG.integers(3, 25, 12))
SCORE = (50 + _RNG.normal(0, 4, 12)[SITE] + _RNG.normal(0, 10, len(SITE))).round(2)
ROWS = [["site", "score"], *([f"é{site}", str(score)] for site, score in zip(SITE, SCORE, strict=True))]


def text_of(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


@pytest.fixture
def run(crtplan_command, folder):
    def on(content, *options):
        (folder / "p.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return json.loads(
            crtplan_command("estimate", "p.csv", "--cluster", "site", "--outcome", "score", "--json", *options).out
        )

    return on


def test_the_figures_match_statsmodels_and_the_textbook_anova(run):
    found, sizes = run(text_of(ROWS)), np.bincount(SITE)
    means = np.bincount(SITE, SCORE) / sizes
    between, within = sizes @ (means - SCORE.mean()) ** 2 / 11, ((SCORE - means[SITE]) ** 2).sum() / (len(SITE) - 12)
    size = (len(SITE) - sizes @ sizes / len(SITE)) / 11
    fit = sm.MixedLM(SCORE, np.ones(len(SITE)), SITE).fit(reml=True, gtol=1e-9)
    assert found["icc"]["anova"] == pytest.approx((between - within) / (between + (size - 1) * within))
    assert found["icc"]["reml"] == pytest.approx(fit.cov_re[0, 0] / (fit.cov_re[0, 0] + fit.scale), abs=1e-4)
    assert found["cluster_size"] == pytest.approx({"mean": sizes.mean(), "cv": sizes.std(ddof=1) / sizes.mean()})
    assert (found["outcome"]["mean"], found["outcome"]["sd"]) == pytest.approx((SCORE.mean(), SCORE.std(ddof=1)))
    assert found["warnings"][0]["code"] == "small_pilot"


@pytest.mark.parametrize(
    ("p", "clusters", "true_icc"), [(None, 10, 0.05), (None, 40, 0.3), (0.3, 30, 0.05), (0.1, 60, 0.05)]
)
def test_the_interval_covers_the_true_icc(p, clusters, true_icc):
    rng, covered = np.random.default_rng(1), []
    for _ in range(1000):
        size = 2.0 + rng.negative_binomial(1.5, 0.06, (1, clusters))
        if p:
            mean = rng.binomial(size.astype(int), rng.beta(p * 19, (1 - p) * 19, size.shape)) / size
            within = (size * mean * (1 - mean)).sum()
        else:
            mean, within = (
                rng.normal(0, np.sqrt(true_icc + (1 - true_icc) / size)),
                (1 - true_icc) * rng.chisquare(size.sum() - clusters),
            )
        low, high = icc.interval([Clusters(np.ones_like(size), size, mean, np.array([within]))], binary=bool(p))
        covered.append(low <= true_icc <= high)
    assert np.mean(covered) == pytest.approx(0.95, abs=0.02)


@pytest.mark.parametrize(
    "content",
    [
        text_of(ROWS).encode("utf-8-sig"),
        text_of(ROWS, "\t").replace("\n", "\r\n").encode("utf-16"),
        text_of(ROWS, ";").replace(".", ",").encode("cp1252"),
        text_of([f'"{cell}"'.replace(".", ",") for cell in row] for row in ROWS),
        "Pilot study, 2020\n\nsep=,\n" + text_of(ROWS).replace("\n", "\r\r"),
        text_of([[" SITE ", "S core", ""], *ROWS[1:], ["", "", ""]], ", "),
    ],
    ids=range(6),
)
def test_a_file_as_people_save_it(run, content):
    assert run(content) == run(text_of(ROWS))


def test_a_workbook_and_standard_input(run, crtplan_command, folder):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Data")
    for row in (["Pilot"], [], ROWS[0], *zip(SITE.tolist(), SCORE.tolist(), strict=True)):
        sheet.append(row)
    book.save("book.xlsx")
    expected = run(text_of(ROWS))["icc"]
    assert run((folder / "book.xlsx").read_bytes())["icc"] == expected
    piped = crtplan_command(
        "estimate", "-", "--cluster", "site", "--outcome", "score", "--json", stdin=text_of(ROWS).encode()
    )
    assert json.loads(piped.out)["icc"] == expected
    book.copy_worksheet(sheet)
    book.save("book.xlsx")
    assert "--sheet" in run((folder / "book.xlsx").read_bytes())["error"]["message"]
    assert run((folder / "book.xlsx").read_bytes(), "--sheet", "data")["icc"] == expected


@pytest.mark.parametrize(
    ("yes", "no", "options"),
    [("yes", "no", ()), ("Y", "N", ()), ("TRUE", "false", ()), ("1", "0", ()), ("dead", "alive", ("--event", "Dead"))],
)
def test_binary_outcomes_agree_with_events_out_of_a_total(run, yes, no, options):
    events = SCORE > 55
    found = run(
        text_of([ROWS[0], *((site, yes if event else no) for site, event in zip(SITE, events, strict=True))]), *options
    )
    totals = run(
        text_of([["site", "score", "n"], *zip(range(12), np.bincount(SITE, events), np.bincount(SITE), strict=True)]),
        "--trials",
        "n",
    )
    assert found["outcome"] == {"type": "binary", "proportion": pytest.approx(events.mean()), "event": yes}
    assert [found["icc"][name] for name in ("anova", "reml")] == pytest.approx(
        [totals["icc"][name] for name in ("anova", "reml")]
    )


def test_missing_values_are_counted_and_names_are_text(run):
    found = run(text_of([*ROWS, ["é1", ""], ["é1", "NA"], [".", "3"], ["01", "50"], ["1", "51"]]))
    assert (found["rows_left_out"], found["clusters"]) == (3, 14)


def test_a_treatment_effect_does_not_inflate_the_icc_within_arms(run):
    def with_effect(effect, *options):
        rows = [["site", "score", "arm"], *zip(SITE, SCORE + effect * (SITE % 2), SITE % 2, strict=True)]
        return run(text_of(rows), *options)["icc"]

    assert with_effect(30)["anova"] > 0.6
    assert with_effect(30, "--arm", "arm")["reml"] == pytest.approx(with_effect(0, "--arm", "arm")["reml"])


def test_a_negative_estimate_is_reported_and_the_output_pastes_into_a_spec(run, crtplan_command):
    found = run("site,score\na,1.5\na,9\nb,2\nb,8\nc,3\nc,8\n")
    assert found["icc"]["anova"] < 0 == found["icc"]["reml"]
    for content in (text_of(ROWS), "site,score\na,1.5\na,9\nb,2\nb,8\nc,3\nc,8\n"):
        anova = run(content)["icc"]["anova"]
        fragment = tomllib.loads(crtplan_command("estimate", "p.csv", "--cluster", "site", "--outcome", "score").out)
        result = solved(PARALLEL | fragment, outcome__difference=3)
        assert result.inputs["outcome"]["icc"] == pytest.approx(max(anova, 0), rel=0.005)


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("site,score\na,1\na,abc\n", (), 'row 3, column score: "abc"'),
        ('site,score\na,1.5\na,"1,234"\nb,2\n', (), 'row 3, column score: "1,234" is ambiguous'),
        ("site;score\na;1.234\na;17\nb;2\n", (), 'row 2, column score: "1.234" is ambiguous'),
        ("site;score\na;1.5\na;1,5\nb;2\n", (), "different decimal mark"),
        ("site,score\na,1,5\n", (), "row 2 has 3 values"),
        ('site,score\na,1\n"b,2\nc,3\n', (), "row 3 has a quotation mark"),
        ("site,score\na,yes\na,2\n", (), "measured or yes/no"),
        ("site,score\na,inf\n", (), "row 2"),
        ("Pilot\nsite,scores,age\na,1,2\n", (), "the columns are site, scores and age; did you mean scores?"),
        ("site,score,score\na,1,2\n", (), "2 columns are called score"),
        ("site,score\na,1\na,2\n", (), "only one cluster"),
        ("site,score\na,1\nb,2\n", (), "every cluster has one participant"),
        ("site,score\na,2\na,2\nb,2\n", (), "the outcome is constant"),
        ("site,score\na,2\na,2\nb,3\n", (), "never varies within a cluster"),
        ("site,score\na,1\nTotal,1\n", (), "looks like a summary"),
        ("site,score\n", (), "no row has a value"),
        ("", (), "empty"),
        ("site,score,n\na,5,3\n", ("--trials", "n"), "more events than the total"),
        ('site,score,n\na,5,"1,000"\n', ("--trials", "n"), "ambiguous"),
        ("site,score,arm\na,5,x\na,3,y\n", ("--arm", "arm"), "a cluster has one arm"),
        (b"PK\x03\x04 not a workbook", (), "not an Excel workbook"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_cause(run, content, options, words):
    assert words in run(content, *options)["error"]["message"]


def test_the_decimal_mark_can_be_stated(run):
    content = "site;score\na;1,234\na;2\nb;3\nb;5\n"
    assert run(content, "--decimal", "comma")["outcome"]["mean"] == pytest.approx(11.234 / 4)
    assert run(content, "--decimal", "point")["outcome"]["mean"] == pytest.approx(1244 / 4)


def test_the_size_limit(run, monkeypatch):
    monkeypatch.setattr(sheets, "LARGEST_TEXT_MEGABYTES", 1)
    assert "over 1 MB" in run(text_of(ROWS) * 1000)["error"]["message"]


def test_memory_does_not_grow_with_rows(folder):
    def peak(copies):
        (folder / "p.csv").write_text(text_of(ROWS) + text_of(ROWS[1:]) * copies, "utf-8")
        tracemalloc.start()
        estimate("p.csv", Request("site", "score"))
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    assert peak(400) > peak(1200) / 1.2
