from dataclasses import replace

import numpy as np
import pytest

from tests.host.ecg.atrial.strips import examine, person


def with_pauses(beats, notch_mv):
    """A sinus rhythm in which each of these beats has a notch 300 ms after it, and then a pause."""
    subject = person(seconds=90, rate_bpm=60)
    signals, beats_s, pause = subject.signals, subject.beats_s.copy(), 150
    for beat in beats:
        times_s = np.arange(len(signals))[:, None] / subject.fs - beats_s[beat]
        signals = signals + notch_mv * np.exp(-0.5 * ((times_s - 0.3) / 0.018) ** 2)
        rest = round((beats_s[beat] + 0.6) * subject.fs)
        signals = np.insert(signals, [rest] * pause, signals[rest], axis=0)
        beats_s[beat + 1 :] += pause / subject.fs
    return replace(subject, signals=signals, beats_s=beats_s)


def on_t_waves(subject):
    found_s = examine(subject).p_waves_s
    delays_s = found_s[:, None] - subject.beats_s
    return found_s[((delays_s > 0) & (delays_s < 0.6)).any(axis=1)]


@pytest.mark.parametrize("notch_mv", [0.12, -0.12])
@pytest.mark.parametrize("beats", [[20, 55], list(range(30, 45))], ids=["single", "after every beat"])
def test_a_notch_before_a_pause_is_a_p_wave(beats, notch_mv):
    subject = with_pauses(beats, notch_mv)
    assert on_t_waves(subject) == pytest.approx(subject.beats_s[beats] + 0.3, abs=0.02)


@pytest.mark.parametrize("beats", [[20, 40, 55], list(range(30, 45))], ids=["single", "after every beat"])
def test_a_pause_alone_is_not(beats):
    assert len(on_t_waves(with_pauses(beats, 0))) == 0
