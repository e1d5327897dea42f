"""The README's picture: the top of the report that `sternum demo` writes."""

import sys
from pathlib import Path

from sternum.cli.main import main as sternum
from tools.guides import ROOT
from tools.pictures.saving import save_report


def draw(folder: Path) -> None:
    if status := sternum(["demo", "--out", str(folder)]):
        sys.exit(status)
    save_report(next(folder.glob("*.html")), ROOT / "docs" / "report.png", last="#near")
