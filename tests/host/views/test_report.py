from dataclasses import replace

import numpy as np
import pytest

from sternum.measures.summary import summarize
from sternum.model.marks import Marks, Source
from sternum.model.recording import Recording, Stretch
from sternum.views.close_up import first_view
from sternum.views.report import render_report
from tests.host.views.examples import GAP, HOSTILE, example


@pytest.fixture
def show(tab, tmp_path):
    def open_report(recording, result):
        path = tmp_path / "report.html"
        path.write_bytes(render_report(recording, result))
        tab.open(path.as_uri())
        return path

    return open_report


def view_s(tab):
    return tab.value("near", "start"), tab.value("near", "end")


def drawn(tab, name):
    return (np.array(tab.value(name, f"data.{column}"), float) for column in "xy")


def bare(signals, names=("II",)):
    recording = Recording(signals, 250, names)
    return recording, summarize(Marks(Source.of(recording, "ecg", "default")))


@pytest.mark.parametrize(
    ("kind", "titles"),
    [
        ("ecg", ["II", "Breathing", "Heart rate", "Breathing rate", "Rhythm", "Variability spectrum"]),
        ("bcg", ["BCG", "Breathing", "Heart rate", "Breathing rate", "Average beat"]),
        ("emg", ["EMG", "Envelope", "Heart rate", "Breathing rate"]),
    ],
)
def test_each_kind_draws_its_signal_and_its_beats(tab, show, kind, titles):
    recording, result = example(kind)
    show(recording, result)

    assert tab.page.locator("h3").all_inner_texts() == titles
    text = tab.page.inner_text("body")
    assert all(words in text for words in ("Not a medical device", "A note.", "unusable"))
    assert "Too long" not in text
    assert tab.tile("Heart rate").inner_text() == f"{result.heart_rate_bpm:.1f} bpm"
    assert tab.dark_pixels("trace0") > 500
    assert recording.units[0].replace("uV", "µV") in tab.value("trace0", "left[0].axis_label.text")

    assert tab.page.is_checked("#near input") == (kind == "bcg")  # breathing dwarfs a cushion's beats
    tab.page.uncheck("#near input")
    x, y = drawn(tab, "trace0.line")
    start_s, end_s = view_s(tab)
    in_view = recording.signals[round(start_s * result.fs) : round(end_s * result.fs), 0]
    tolerance = float(np.ptp(in_view)) / 300
    assert y == pytest.approx(recording.signals[np.rint(x * result.fs).astype(int), 0], abs=tolerance)
    assert y.max() >= in_view.max() - tolerance
    assert y.min() <= in_view.min() + tolerance
    marked_s, _ = drawn(tab, "trace0.beats")
    expected_s = result.beats_s[(result.beats_s > start_s) & (result.beats_s < end_s)]
    assert marked_s[1:-1] == pytest.approx(expected_s, abs=1 / result.fs)


def test_buttons_pointer_and_lists_move_the_close_up(tab, show):
    show(*example("ecg"))
    page = tab.page
    assert view_s(tab) == (5, 25)
    page.click("#near [aria-label='Zoom in']")
    assert view_s(tab) == (10, 20)

    box = page.locator("#near figure .bk-Figure").first.bounding_box()
    page.mouse.move(box["x"] + 600, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 300, box["y"] + 100, steps=4)
    page.mouse.up()
    assert view_s(tab)[0] == pytest.approx(12.7, abs=0.8)
    page.keyboard.down("Control")
    page.mouse.wheel(0, -300)
    page.keyboard.up("Control")
    page.wait_for_function("() => Bokeh.documents[0].get_model_by_name('near').span < 9")

    box = page.locator("#whole figure .bk-Figure").first.bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + 50)
    page.wait_for_function("() => Bokeh.documents[0].get_model_by_name('near').start > 50")
    assert np.mean(view_s(tab)) == pytest.approx(86, abs=4)
    assert tab.value("heart.near", "left") == view_s(tab)[0]

    page.click("summary:has-text('Unusable')")
    page.click("button:text-is('0:01:40.0')")
    assert np.mean(view_s(tab)) == pytest.approx(GAP.start_s)
    x, y = drawn(tab, "trace0.line")
    assert (np.isnan(y) == (x >= GAP.start_s)).all()


def test_drift_that_hides_the_waves_is_taken_out_until_it_is_asked_for(tab, show):
    times_s = np.arange(15_000) / 250
    show(*bare(1000 + 5 * times_s + np.sin(2 * np.pi * 10 * times_s)))
    assert tab.page.is_checked("#near input")
    x, y = drawn(tab, "trace0.line")
    assert y == pytest.approx(np.sin(2 * np.pi * 10 * x), abs=0.25)
    tab.page.uncheck("#near input")
    x, y = drawn(tab, "trace0.line")
    assert y == pytest.approx(1000 + 5 * x + np.sin(2 * np.pi * 10 * x), abs=0.25)


def test_unknown_breathing_is_said_so_and_gives_no_slow_rate(tab, show):
    recording, result = example("ecg")
    result.breathing[: 40 * 250] = np.nan
    result = replace(result, breathing_unusable=[Stretch(0, 40, "too noisy"), *result.breathing_unusable])
    show(recording, replace(result, breaths_s=np.array([1.0, *result.breaths_s[result.breaths_s > 40]])))
    assert tab.page.locator("figure.empty h3").all_inner_texts() == ["Breathing"]
    assert min(tab.value("breathing.dots", "data.y")) > 8


def test_a_day_stays_small_draws_little_at_once_and_says_what_it_left_out(tab, show):
    recording, result = example("ecg", repeats=480)
    spike_s = 50_030
    recording.signals[round(spike_s * recording.fs)] = 9.0
    assert show(recording, result).stat().st_size < 10_000_000

    assert "only the first 20 s of each" in tab.page.inner_text("#near")
    assert tab.dark_pixels("trace0") > 500
    tab.page.click("#near [title='The whole recording']")
    assert view_s(tab) == (0, 86_400)
    tops = np.array(tab.value("trace0.outline", "data.top"))
    assert len(tops) < 2000
    assert tops.max() == pytest.approx(9, abs=0.01)
    assert tab.value("trace0.outline", "data.x")[tops.argmax()] == pytest.approx(spike_s, abs=60)
    assert 0 < tab.value("heart.dots", "data.x.length") < 21_000


def test_noise_that_does_not_compress_still_fits():
    noise = np.random.default_rng(0).standard_normal((3_000_000, 2), np.float32) ** 3
    assert len(render_report(*bare(noise, ("I", "II")))) < 8_000_000


def test_names_from_a_file_stay_text(tab, show):
    recording, result = example("ecg")
    recording = replace(recording, channels=[HOSTILE], units=["$$x^2$$"])
    unusable = [Stretch(5, 25, HOSTILE)]
    name = "<img src=x>"
    show(recording, replace(result, file=f"{HOSTILE}/{name}", channels=[HOSTILE], notes=[HOSTILE], unusable=unusable))

    shown = HOSTILE.replace("\x1b", "?")
    assert tab.page.title() == f"{name} · Sternum"
    assert [tab.page.inner_text(place) for place in ("h1", "h3", ".notes")] == [name, shown, shown]
    tab.page.click("#near [title='The whole recording']")
    tab.page.locator("#near figure .bk-Figure").first.hover(position={"x": 160, "y": 80})
    tab.page.locator(".bk-Tooltip", has_text="<img src=x").wait_for()
    assert tab.page.locator("img").count() == 0
    assert tab.value("trace0", "left[0].axis_label.type") == "PlainText"


@pytest.mark.parametrize("signal", [[], [1.0], [np.nan] * 750], ids=["empty", "one", "missing"])
def test_what_is_unknown_is_shown_as_unknown(tab, show, signal):
    show(*bare(np.array(signal)))
    assert tab.tile("Heart rate").inner_text() == "unknown"
    assert "Breathing rate: unknown throughout" in tab.page.inner_text("#whole")


def test_channels_that_are_not_drawn_are_mentioned():
    assert b"3 of the 4 channels" in render_report(*bare(np.zeros((500, 4)), ("I", "II", "V1", "V2")))


def test_the_first_view_is_of_usable_signal():
    _, result = bare(np.zeros(25_000))
    assert first_view(replace(result, unusable=[Stretch(10, 40, "gap")]), 100) == (45, 65)
