"""Bench tests of the device, with no hardware. Run them with `pytest test_bench.py`.

The signal is the synthetic subject's. For your own, give `simulate` a file or a `sternum.Recording`.
"""

from pathlib import Path

import sternum


def test_nothing_is_lost_on_a_bad_link() -> None:
    result = sternum.simulate(seconds=30, adc_error=3, loss=0.2, dropout=(10, 5))
    assert result.device.matches_host
    assert not result.link.gaps


def test_my_kernel_finds_a_steep_slope_at_each_beat() -> None:
    result = sternum.simulate(seconds=30, stages=[Path(__file__).with_name("steep_slopes.py")])
    assert result.device.matches_host
    assert all(any(abs(event.time_s - beat_s) < 0.05 for event in result.stage_events) for beat_s in result.beats_s)
    assert len(result.beats_s) > 20
