"""The locks in `corrected` were written by crtplan 0.1.0, and must never be written again."""

import json
import shutil

import pytest

from support import COUNT, PARALLEL, ROOT, changed

FOLDER = ROOT / "tests" / "versioning" / "corrected"


@pytest.mark.parametrize(
    ("name", "how"),
    [
        ("pairs", "losing either cluster now loses the pair"),
        ("cv-with-t", "no longer added on top of t quantiles"),
        ("under-one", "below 1 after losses"),
        ("listed-sizes", "is now exact"),
        ("default-analysis", "the default analysis is now weighted-t"),
        ("varied-mean", "keeps the spec's CV"),
    ],
)
def test_check_says_that_crtplan_was_corrected_and_how(crtplan_command, name, how):
    ran = crtplan_command("check", FOLDER / f"{name}.json")
    assert ran.status == 1
    assert "crtplan was corrected" in ran.out
    assert (how in ran.out, ran.out.count("since 0.2.0"), "spec changed" in ran.out) == (True, 1, False)
    assert (
        "previously with crtplan 0.1.0"
        in crtplan_command("diff", FOLDER / f"{name}.lock.json", FOLDER / f"{name}.json").out
    )


def test_a_changed_spec_is_not_blamed_on_a_correction(crtplan_command, folder):
    shutil.copy(FOLDER / "pairs.lock.json", folder)
    spec = changed(json.loads((FOLDER / "pairs.json").read_text()), test__power=0.9)
    (folder / "pairs.json").write_text(json.dumps(spec))
    assert "the spec changed, and crtplan was corrected" in crtplan_command("check", "pairs.json").out
    crtplan_command("lock", "pairs.json")
    (folder / "pairs.json").write_text(json.dumps(changed(spec, test__power=0.8)))
    assert "corrected" not in crtplan_command("check", "pairs.json").out


@pytest.mark.parametrize(("more", "moved", "status"), [(2, 0, 1), (2, 0.004, 0), (60, 0.004, 1)])
def test_the_clusters_for_the_target_are_held_to_their_monte_carlo_error(crtplan_command, folder, more, moved, status):
    spec = changed(PARALLEL, method="gee", outcome=COUNT, design__cluster_size=15, simulation={"replicates": 3000})
    (folder / "t.json").write_text(json.dumps(spec))
    crtplan_command("lock", "t.json")
    lock = json.loads((folder / "t.lock.json").read_text())
    run = lock["results"]["simulation"]
    run["clusters_for_target"]["clusters"]["total"] += more
    run["power"] += moved  # As another stream of random numbers would.
    (folder / "t.lock.json").write_text(json.dumps(lock))
    assert crtplan_command("check", "t.json").status == status
