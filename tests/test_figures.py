import re
from pathlib import Path

import pytest

from tools.benchmarks import TOPICS
from tools.benchmarks.page import fill

ROOT = Path(__file__).resolve().parents[1]
FIGURES = (ROOT / "docs" / "figures.md").read_text("utf-8")
PRINTED = """
### Beats (target: 99)

| Set | Method | Found | False |
| --- | --- | --- | --- |
| a | ours | 10 | 1 |
| a | theirs | 9 | 2 |
| b | ours | 8 | 3 |
"""


def page(title="Beats", column="False", row="b | ours | 0"):
    return f"Text\n\n<!-- beats: {title} -->\n\n| Set | Method | {column} |\n| --- | --- | --- |\n| {row} |\n\nMore\n"


def test_the_page_takes_only_its_own_rows_and_columns_of_the_topic():
    assert fill(page(), "beats", PRINTED) == page(row="b | ours | 3")
    assert fill(page(), "emg", PRINTED) == page()


@pytest.mark.parametrize("lack", [{"title": "Breaths"}, {"column": "Missed"}, {"row": "b | theirs | 0"}])
def test_a_figure_that_was_not_measured_does_not_stay_unnoticed(lack):
    with pytest.raises(LookupError):
        fill(page(**lack), "beats", PRINTED)


def test_every_table_of_the_page_comes_from_a_benchmark():
    topics = re.findall(r"<!-- (\w+): .+ -->\n\n\|", FIGURES)
    assert set(topics) <= set(TOPICS)
    assert len(topics) == FIGURES.count("\n\n|")


def test_the_readme_repeats_only_measured_figures():
    headlines = (ROOT / "README.md").read_text("utf-8").partition("## Figures")[2].partition("\n## ")[0]
    number = r"\d+ of \d+|\d+\.\d+"
    measured = re.findall(number, "\n".join(line for line in FIGURES.splitlines() if line.startswith("|")))
    assert set() < set(re.findall(number, headlines)) <= set(measured)
