import io
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sternum
from sternum.views.tables import tables, write_tables
from tests.host.views.examples import HOSTILE, example


def drawn(axes, label):
    return next(line for line in axes.lines if line.get_label() == label)


def test_a_path_gives_what_its_recording_gives(night, whole):
    assert sternum.analyze(sternum.read(night)).to_dict() == whole.to_dict()


def test_the_repr_is_a_few_lines(whole):
    text = repr(whole)
    assert len(text) < 500
    assert text.count("\n") < 10
    assert f"{whole.heart_rate_bpm:.1f} bpm" in text
    assert len(repr(whole.hrv) + repr(whole.atrial)) < 1500


def test_each_frame_is_the_table_that_the_command_writes(night, tmp_path):
    result = sternum.analyze(night, window_s=50)
    write_tables(result, tmp_path, "a")
    for name in tables(result):
        frame, written = result.table(name), pd.read_csv(tmp_path / f"a.{name}.csv")
        assert (list(frame.columns), len(frame)) == (list(written.columns), len(written))
        for key in frame.select_dtypes("number"):
            assert frame[key].tolist() == pytest.approx(written[key].tolist(), nan_ok=True)
    windows = result.table("windows")
    assert windows["start_time"][2] == pd.Timestamp("2025-02-01 00:00:40")
    assert (windows["hrv_lf_ms2"].dtype, result.table("minutes")["apnea"].dtype) == (float, "boolean")
    with pytest.raises(sternum.SternumError, match="no table 'bursts': choose from summary"):
        result.table("bursts")


def test_a_close_up_has_the_signal_with_its_beats_on_it(night):
    result = pickle.loads(pickle.dumps(sternum.analyze(night, from_s=30)))
    figure = result.plot(start_s=60, end_s=70)
    lead, breathing = figure.axes
    assert (lead.get_xlim(), lead.get_ylabel(), breathing.get_xlabel()) == ((60, 70), "ECG (mV)", "Time (s)")
    assert lead.lines[0].get_ydata() == pytest.approx(sternum.read(night).signals[15000:17501, 0])
    assert drawn(lead, "beat").get_xdata() == pytest.approx(result.beats_s[abs(result.beats_s - 65) < 5])
    assert drawn(lead, "beat").get_ydata().min() > 0.7 * lead.lines[0].get_ydata().max()
    assert breathing.lines[0].get_ydata() == pytest.approx(result.breathing[7500:10001])
    assert figure._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(sternum.SternumError, match="covers 30 s to 150 s"):
        result.plot(10, 20)


def test_a_close_up_is_of_the_channel_that_was_analysed_though_another_has_its_name(subject):
    lead = subject.signals[:5000, 0]
    twins = sternum.Recording(np.column_stack([0 * lead, lead]), subject.fs, ["ECG", "ECG"])
    trace, _ = sternum.analyze(twins, channels=[1]).plot().axes
    assert trace.lines[0].get_ydata() == pytest.approx(lead)


def test_a_plot_takes_clock_times(whole):
    assert whole.plot("23:59:55", "00:00:05").axes[0].get_xlim() == (55, 65)
    with pytest.raises(sternum.SternumError, match="no start time"):
        sternum.analyze_beats([1, 2, 3]).plot("23:59")


def test_a_long_span_has_the_rates_by_the_clock(whole):
    result = replace(sternum.analyze_beats(np.arange(0, 600, 0.75)), start_time=whole.start_time)
    [heart] = result.plot().axes
    assert np.unique(drawn(heart, "each minute").get_ydata()) == pytest.approx([80])
    assert [label.get_text() for label in heart.get_xticklabels()][:2] == ["00:00", "00:02"]


def test_bursts_and_gaps_are_drawn_under_any_name():
    recording, result = example("emg")
    result = replace(result, channels=[HOSTILE])._with_signal(recording.amended(channels=[HOSTILE]).loaded)
    figure = result.plot(90, 115)
    figure.savefig(io.BytesIO(), format="svg")
    assert {text.get_text() for text in figure.legends[0].texts} >= {"burst", "breath", "unusable"}


def test_a_breathing_channel_is_drawn_with_its_breaths():
    belt = sternum.Recording(np.sin(2 * np.pi * 0.25 * np.arange(0, 120, 0.04)), 25, ["Resp"])
    trace = sternum.analyze(belt).plot(40, 60).axes[0]
    assert np.diff(drawn(trace, "breath").get_xdata()) == pytest.approx([4] * 4, abs=0.1)


def test_hours_with_no_clock_are_counted_from_the_start():
    [heart] = sternum.analyze_beats(np.arange(0, 8 * 3600, 1.5)).plot().axes
    assert heart.get_xlabel() == "Time (h)"
