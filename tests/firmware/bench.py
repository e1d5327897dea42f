"""A board on the bench: inputs that an exact ADC reproduces, and a host that keeps what arrives."""

import struct

import numpy as np

from sternum.device.capture import Capture
from sternum.device.messages import Block
from sternum.device.receiver import Receiver
from sternum_fw.profiles import PROFILES
from sternum_sim.adc import Adc
from sternum_sim.front_end import Analog, condition
from sternum_sim.rig import Setup, assemble
from sternum_sim.standins import ports
from sternum_sim.subject import ecg


def exact(**settings):
    """A set-up that delivers its input unchanged. The fewest conversions are enough for that, and quicker."""
    return Setup(adc=Adc(error_percent=0), oversampling=1, **settings)


def heartbeats(seconds, channels=1):
    subject = ecg.synthesize(seconds)
    lead = np.rint(condition(subject.signals, subject.fs, "wearable").counts[:, :1])
    return Analog(np.hstack([lead, -lead // 2][:channels]), [1.0] * channels)


def ramp(seconds, profile):
    """No two neighbouring blocks alike, so that one out of place shows."""
    ticks = np.arange(round(seconds * PROFILES[profile].rate_hz))
    return Analog((ticks[:, None] % 1009 - 500.0), [1.0])


class Host:
    def __init__(self, analog):
        self.analog = analog
        self.receiver = Receiver()
        self.blocks = []

    def feed(self, data):
        self.blocks += [block for block in self.receiver.feed(data) if isinstance(block, Block)]

    def step(self, rig, extra=None):
        self.feed(rig.step(self.receiver.requests(rig.now_s), extra))

    def run(self, rig, until_s, extra=None):
        while rig.now_s < until_s and not self.has_everything:
            self.step(rig, extra)

    @property
    def has_everything(self):
        return self.receiver.samples_received >= len(self.analog.counts)

    def capture(self):
        self.receiver.finish()
        return Capture.of(self.receiver.description, self.blocks, len(self.analog.counts))

    def assert_nothing_lost(self):
        np.testing.assert_array_equal(self.capture().samples, self.analog.counts)
        assert sum(len(block.samples) for block in self.blocks) == len(self.analog.counts), "a sample came twice"
        device = self.receiver.device()
        assert (device.matches_host, device.checked_share, device.samples_missed) == (True, 1.0, 0)


def record(analog, setup):
    """Run the input through, with up to a minute more for what is missing."""
    host = Host(analog)
    with assemble(analog, "counts", setup) as rig:
        host.run(rig, len(analog.counts) / PROFILES[setup.profile].rate_hz + 60)
    return host


def heap_in_use(host, rig):
    host.step(rig, {ports.HEAP: b"?"})
    host.step(rig)
    return struct.unpack_from("<I", rig.written[ports.HEAP])[0]


def stall(milliseconds):
    """For `Host.step`: no code runs for that long."""
    return {ports.STALL: struct.pack("<I", round(1000 * milliseconds))}
