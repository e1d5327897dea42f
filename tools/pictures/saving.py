"""Saves a report's screenshot or a Matplotlib figure as a small PNG file."""

import io
import sys
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from tools import browser

_WIDTH = 1240
_MARGIN = 10
_COLOURS = 128  # a third of the size of true colour, and charts look the same
_DPI = 130


def save_report(report: Path, picture: Path, first: str = "body", last: str = "#whole") -> None:
    """The part of an HTML report from one element to another, as CSS selects them."""
    with browser.launch(browser.find_chromium() or sys.exit(browser.MISSING)) as chromium:
        page = chromium.new_page(viewport={"width": _WIDTH, "height": 800})
        page.goto(report.absolute().as_uri())
        page.wait_for_selector("body[data-drawn]")
        edge = "([element, side]) => document.querySelector(element).getBoundingClientRect()[side]"
        top = max(0, page.evaluate(edge, [first, "top"]) - _MARGIN)
        height = page.evaluate(edge, [last, "bottom"]) + _MARGIN - top
        save_png(page.screenshot(full_page=True, clip={"x": 0, "y": top, "width": _WIDTH, "height": height}), picture)


def save_figure(figure: Figure, picture: Path) -> None:
    png = io.BytesIO()
    figure.savefig(png, dpi=_DPI)
    save_png(png.getvalue(), picture)


def save_png(png: bytes, picture: Path) -> None:
    image = Image.open(io.BytesIO(png)).convert("RGB")
    image.quantize(_COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=1).save(picture, optimize=True)
