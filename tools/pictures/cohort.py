"""The pictures of the cohort guide: part of a report, and the two figures that its reader draws."""

from pathlib import Path

from tools.guides import GUIDES
from tools.pictures.saving import save_png, save_report


def draw(folder: Path) -> None:
    save_report(folder / "results" / "p3.html", GUIDES / "cohort-report.png", "#whole", "#whole")
    save_png((folder / "p2.png").read_bytes(), GUIDES / "cohort-artefact.png")
    save_png((folder / "sdnn.png").read_bytes(), GUIDES / "cohort-sdnn.png")
