import numpy as np
import pytest

import sternum
from sternum.evaluation.matching import match
from sternum_sim.subject import bcg, ecg, emg


def follow(signals, fs, cuts, kind="ecg"):
    """All beats, all breaths, and the rates after each piece."""
    stream = sternum.Stream(fs, kind=kind)
    news = [*map(stream.feed, np.split(signals, cuts)), stream.finish()]
    beats_s, breaths_s = (np.concatenate([getattr(each, key) for each in news]) for key in ("beats_s", "breaths_s"))
    return beats_s, breaths_s, [(each.heart_rate_bpm, each.breathing_rate_bpm, each.unusable) for each in news]


@pytest.mark.parametrize(("kind", "maker"), [("ecg", ecg), ("bcg", bcg), ("emg", emg)])
def test_any_split_gives_the_same_and_right_results(kind, maker):
    subject = maker.synthesize(70, seed=1)
    signals = subject.signals[:, :1].copy()
    signals[round(8 * subject.fs) : round(8.5 * subject.fs)] = np.nan
    rng = np.random.default_rng(0)
    cuts = np.sort([0, 1, 1, *rng.integers(0, len(signals), 150), *range(1400, 1520)])
    beats_s, breaths_s, states = follow(signals, subject.fs, [], kind)
    again = follow(signals, subject.fs, cuts, kind)
    assert (again[0].tolist(), again[1].tolist(), again[2][-1]) == (beats_s.tolist(), breaths_s.tolist(), states[-1])

    heart_bpm, breathing_bpm, unusable = states[-1]
    assert (breathing_bpm, unusable) == (pytest.approx(60 / np.diff(subject.breaths_s).mean(), abs=2), None)
    assert heart_bpm == (None if kind == "emg" else pytest.approx(70, abs=4))
    assert len(breaths_s) >= 8
    assert np.median(np.diff(breaths_s)) == pytest.approx(np.median(np.diff(subject.breaths_s)), rel=0.1)


@pytest.mark.parametrize(("fs", "scale", "offset"), [(130, 1e3, 0), (360.5, -1e-3, 2), (2000, 8e4, 8e6)])
def test_beats_are_placed_at_any_rate_and_in_any_unit(fs, scale, offset):
    subject = ecg.synthesize(20, fs=fs, seed=3)
    beats_s, _, _ = follow(offset + scale * subject.signals[:, [0, 0]], fs, [])
    assert beats_s == pytest.approx(subject.beats_s[subject.beats_s > 0], abs=0.008)


@pytest.mark.parametrize("before", [0, 0.002, 300])
def test_the_gain_recovers_from_what_came_before_the_electrodes_were_on(subject, before):
    noise = before * np.random.default_rng(0).normal(size=2500)
    beats_s, _, _ = follow(np.append(noise, subject.signals[:12500, 0]), 250, [])
    true_s = subject.beats_s + 10
    assert beats_s.min() > 10
    assert (
        match(true_s[(true_s > 30) & (true_s < 58)], beats_s[(beats_s > 30) & (beats_s < 58)], 0.02).scores()[
            "f1_percent"
        ]
        == 100
    )


def test_no_rate_outlives_its_signal(subject):
    noise = np.random.default_rng(0).normal(size=7500)
    beats_s, _, states = follow(np.append(subject.signals[:15000, 0], noise), 250, [15000, 16250])
    assert None not in states[0][:2]
    assert states[1:] == [(None, None, "too noisy")] * 3
    assert beats_s.max() < 60.5


def test_a_piece_must_fit_the_stream():
    stream = sternum.Stream(250, channels=["I", "II"])
    assert stream.feed([]).heart_rate_bpm is None
    with pytest.raises(sternum.SternumError, match="samples × 2"):
        stream.feed(np.zeros(10))
    stream.finish()
    with pytest.raises(sternum.SternumError, match="finished"):
        stream.feed(np.zeros((10, 2)))


def test_a_stream_that_got_nothing_finishes_with_nothing():
    news = sternum.Stream(250).finish()
    assert (len(news.beats_s), news.heart_rate_bpm) == (0, None)
