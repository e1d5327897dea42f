"""The guides give what they say. `tools.guides` says how they are followed."""

import re

import pytest

from sternum_sim.runtimes import find_runtime
from tools.guides import GUIDES, IMAGE, GuideError, follow
from tools.guides.expectation import first_missing
from tools.pictures import wiring


@pytest.mark.parametrize("name", sorted(path.name for path in GUIDES.glob("*.md")))
def test_a_guide_gives_what_it_says(name, tmp_path, request):
    page = (GUIDES / name).read_text("utf-8")
    if IMAGE in page:
        request.getfixturevalue("uf2")
    if "sternum flash" in page and find_runtime().name != "micropython":
        pytest.skip("needs MicroPython's unix port on PATH")
    follow(GUIDES / name, tmp_path)


@pytest.mark.parametrize(
    ("page", "fault"),
    [
        ("```sh\nsternum analyze none.edf\n```", "ended with status 1"),
        ("```sh exit=1\nsternum --version\n```", "ended with status 0"),
        ("```sh\nsternum record Sternum --out a.edf\n```", "flashed no board"),
        ("```python\nassert 1 > 2, 'wrong'\n```", "line 1: wrong"),
        ("```csv file=a.csv\n1,2\n```\n```sh\ncat a.csv\n```\n```text\n1,3\n```", "line 7: '1,3' is not in"),
        ("```python\nprint(1)\n```\n```python\nprint(2)\n```\n```text\n1\n```", "'1' is not in"),
        ("```\nsternum demo\n```", "must be sh, python or text"),
        ("Run:\n\n    sternum demo\n", "must be sh, python or text"),
    ],
)
def test_a_guide_that_is_wrong_or_unchecked_fails(page, fault, tmp_path):
    (tmp_path / "guide.md").write_text(page)
    with pytest.raises(GuideError, match=re.escape(fault)):
        follow(tmp_path / "guide.md", tmp_path)


@pytest.mark.parametrize(
    ("shown", "is_printed"),
    [
        ("a.edf: 1,200 s\n...\nRate 70.9 bpm (139 beats)", True),
        ("Rate ... (140 beats)", True),
        ("Rate 75.1 bpm ...", False),
        ("Rate ... (9 beats)", False),
        ("Rate 70.1 bpm", False),
        ("Gaps 1", False),
        ("Gaps 0\na.edf: ...", False),
    ],
)
def test_shown_output_may_leave_things_out_but_not_differ(shown, is_printed):
    printed = "a.edf: 1,200 s\n  Gaps   0\n  Rate   70.1 bpm (139 beats)\n"
    assert (first_missing(shown, printed) is None) == is_printed


def test_the_wiring_diagram_has_the_firmwares_pins():
    assert (GUIDES / "necklace-wiring.svg").read_text("utf-8") == wiring.diagram(), "run `python -m tools.pictures`"
