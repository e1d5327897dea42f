"""Redraw the docs' pictures: `python -m tools.pictures [readme|GUIDE...]`.

A guide is followed first, so its `draw` finds the files that its commands wrote.
"""

import sys
import tempfile
from importlib import import_module
from pathlib import Path

from tools.guides import GUIDES, follow

PAGES = ["readme", *sorted(guide.stem for guide in GUIDES.glob("*.md"))]


def main(pages: list[str]) -> None:
    if unknown := set(pages) - set(PAGES):
        sys.exit(f"there is no page {unknown.pop()}: choose from {', '.join(PAGES)}")
    for page in pages or PAGES:
        with tempfile.TemporaryDirectory(prefix="sternum-") as folder:
            if page != "readme":
                follow(GUIDES / f"{page}.md", Path(folder))
            import_module(f"tools.pictures.{page}").draw(Path(folder))


if __name__ == "__main__":
    main(sys.argv[1:])
