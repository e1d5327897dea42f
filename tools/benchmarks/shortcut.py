"""The wearable's results without the firmware and the link: the same as `simulate` gives, many times sooner."""

import numpy as np

from sternum import Recording
from sternum.device.capture import Capture
from sternum.device.messages import Description
from sternum.signal import kernels
from sternum_dsp import REVISION
from sternum_dsp.counts import ADC_MID, NO_CONTACT
from sternum_dsp.pipelines import wearable
from sternum_dsp.protocol import LOWEST_SAMPLE
from sternum_fw.capabilities import BOARDS
from sternum_fw.profiles import PROFILES
from sternum_sim.front_end import condition
from sternum_sim.rig import Setup


def capture(recording: Recording, setup: Setup) -> Capture:
    analog = condition(recording.signals, recording.fs, "wearable", recording.units, setup.gain)
    repeats = BOARDS[setup.board].oversampling(PROFILES["wearable"], analog.counts.shape[1], setup.oversampling or 0)
    codes = setup.adc.convert(analog.counts, repeats, np.random.default_rng(setup.seed).spawn(1)[0])
    counts = (codes.sum(axis=2, dtype=int) + repeats // 2) // repeats - ADC_MID
    samples = np.where(np.isnan(analog.counts), NO_CONTACT, np.maximum(counts, LOWEST_SAMPLE))
    events = kernels.run(wearable.stages(samples.shape[1], setup.method), samples)[1]
    scale = (recording.channels, recording.units[0], analog.counts_per_unit)
    description = Description("numba", setup.board, "wearable", setup.method, REVISION, wearable.RATE_HZ, *scale, 0, 0)
    return Capture(description, samples, np.ones(len(samples), bool), events)
