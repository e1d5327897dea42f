"""Sampling by DMA, among stand-ins for the ADC's registers and the DMA."""

import numpy as np
import pytest

from sternum.model.arrays import runs
from sternum_dsp.counts import GAP, NO_CONTACT
from sternum_sim.adc import Adc
from sternum_sim.front_end import Analog
from sternum_sim.rig import Setup, assemble
from tests.firmware.bench import Host, exact, heartbeats, ramp, record, stall


def stalled(analog, milliseconds):
    host = Host(analog)
    with assemble(analog, "counts", Setup(adc=Adc(0), transport="usb")) as rig:
        host.run(rig, 1)
        host.step(rig, stall(milliseconds))
        host.run(rig, 20)
    return host


@pytest.mark.parametrize("oversampling", [1, 2, 3, 6, 7, 32])
def test_any_number_of_conversions_gives_each_lead_its_own_samples(oversampling):
    record(heartbeats(1.23, channels=2), Setup(adc=Adc(0), oversampling=oversampling)).assert_nothing_lost()


@pytest.mark.parametrize(("channels", "milliseconds"), [(1, 500), (2, 195)])
def test_nothing_is_lost_while_the_processor_is_stopped(channels, milliseconds):
    stalled(heartbeats(3, channels), milliseconds).assert_nothing_lost()


@pytest.mark.parametrize("milliseconds", [640, 1280, 2730])
def test_an_overrun_ring_is_one_gap_and_time_goes_on_truly(milliseconds):
    analog = ramp(6, "wearable")
    analog.counts[300:1200] = np.nan  # from within the stall on
    host = stalled(analog, milliseconds)
    samples = host.capture().samples[:, 0]
    [[start, end]] = runs(samples == GAP).tolist()
    assert end - start == host.receiver.device().samples_missed
    assert (end - start) / 250 == pytest.approx(milliseconds / 1000 - 0.5, abs=0.1)
    np.testing.assert_array_equal(samples[:start], analog.counts[:start, 0])
    np.testing.assert_array_equal(samples[1200:], analog.counts[1200:, 0])
    assert set(samples[300:1200]) <= {GAP, NO_CONTACT}
    assert host.receiver.device().matches_host


def test_lead_off_outputs_that_follow_the_mains_mark_the_very_samples():
    counts = np.zeros((250, 2))
    counts[101:200:5, 0] = counts[102:200:5, 0] = counts[7, 1] = counts[120:130, 1] = np.nan
    samples = record(Analog(counts, [1.0, 1.0]), exact()).capture().samples
    np.testing.assert_array_equal(samples == NO_CONTACT, np.isnan(counts))


@pytest.mark.parametrize("profile", ["cushion", "emg"])
def test_lead_off_inputs_that_nothing_drives_are_not_read(profile):
    record(ramp(0.5, profile), exact(board="pico2-w", profile=profile)).assert_nothing_lost()
