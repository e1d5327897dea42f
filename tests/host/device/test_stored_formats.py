"""Files as each release wrote them. Every later release must open them: add to `stored/`, and change nothing."""

from array import array
from contextlib import closing
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import edfio
import numpy as np
import pytest

import sternum
from sternum.device import annotations, edf
from sternum.device.capture import Capture
from sternum.device.messages import Block, SnapshotPart, Status, decode
from sternum.device.receiver import Receiver
from sternum.signal.kernels import EVENT
from sternum_dsp import counts, events, framing, wire
from tests.host.device.scripted import DESCRIPTION, Scripted, block_frame, read_both, second_reader, signal

STORED = Path(__file__).parent / "stored"
STREAM = STORED / "wire-1.bin"  # from the firmware: two leads and steps, counters that wrap, a lead off, a snapshot
STARTS = {"recording-1.edf": datetime(2026, 2, 3, 4, 5, 6), "recording-2.edf": datetime(2026, 2, 3, 4, 5, 6, 789_000)}
each_recording = pytest.mark.parametrize("name", STARTS)


def two_leads(length):
    return np.column_stack([signal(0, length), -3 * signal(0, length)])


def stored_messages():
    return [(frame + b"\0", *decode(frame)) for frame in STREAM.read_bytes().split(b"\0")[:-1]]


def test_wire_format_1_is_received():
    receiver = Receiver(compiled=False)
    description, *blocks = receiver.feed(STREAM.read_bytes())
    assert (receiver.complete, receiver.frames_corrupt) == (True, 0)
    assert (description.profile, description.rate_hz, description.channels) == ("wearable", 250, ["ECG1", "ECG2"])
    assert (description.unit, description.counts_per_unit, description.motion_hz) == ("mV", [500, 250], 25)

    capture, expected = Capture.of(description, blocks, 1010), two_leads(1010)
    expected[900:925, 1] = counts.NO_CONTACT
    assert np.array_equal(capture.samples, expected)
    beats = capture.with_code(events.BEAT)
    assert (beats["at"] - beats["age"]).tolist() == [300, 500, 700, 900]
    assert blocks[1].motion[0].tolist() == [-704, 304, 664]

    messages = [message for _, _, message in stored_messages()]
    assert Status(wire.WRAP - 20, 21, 0) in messages
    assert sum(len(part.data) for part in messages if isinstance(part, SnapshotPart)) == 948


def test_a_released_board_is_checked_as_far_as_its_results_are_still_ours():
    receiver = Receiver(compiled=False)
    receiver.feed(STREAM.read_bytes())
    assert (receiver.description.revision, receiver.device().matches_host) == (1, True)
    assert receiver.device().checked_share == 1


def test_one_that_differs_is_not_called_wrong():
    receiver, device = Receiver(compiled=False), Scripted(revision=1)
    receiver.feed(device.hello() + device.block() + device.block())
    assert receiver.device().matches_host
    receiver.feed(block_frame(2, 50, [0] * 25))
    assert (receiver.device().matches_host, receiver.device().checked_share, receiver.requests(0)) == (None, 0, b"")


def test_messages_of_12_bits_are_those_of_wire_format_1():
    for frame, boot, message in stored_messages()[1:]:
        if isinstance(message, Block):
            samples = wire.pack_samples(message.samples.ravel().tolist(), message.samples.size)
            motion = wire.pack_motion(array("i", message.motion.ravel().tolist()), len(message.motion))
            results = [len(message.events), *(value for event in message.events.tolist() for value in event)]
            head = message.sequence, message.index, message.digest, 2
            kind, body = wire.BLOCK, wire.pack_block(*head, samples, motion, results)
        elif isinstance(message, Status):
            kind, body = wire.STATUS, wire.pack_status(*vars(message).values())
        else:
            kind, body = wire.SNAPSHOT, wire.pack_snapshot(*vars(message).values())
        assert framing.encode_frame(wire.pack(kind, boot, body, 1)) == frame


@pytest.mark.parametrize(
    ("kind", "body", "line"),
    [
        (wire.DESCRIBE, b"", b"#0110070000003ddda987\n"),
        (wire.RESEND, wire.pack_resend(5, [0, 2, 9]), b"#011107000000050000000502a88e60ae\n"),
        (wire.TAKE_SNAPSHOT, b"", b"#0112070000005d8e69fd\n"),
    ],
)
def test_requests_are_those_of_wire_format_1(kind, body, line):
    assert framing.encode_request(wire.pack(kind, 7, body, 1)) == line


def test_a_board_is_asked_in_its_own_version():
    for version in wire.VERSIONS:
        receiver, frames = Receiver(compiled=False), (STORED / f"wire-{version}.bin").read_bytes().split(b"\0")
        receiver.feed(b"\0".join(frames[:3] + frames[5:]))
        assert wire.unpack(framing.decode_request(receiver.requests(0).rstrip()))[:2] == (version, wire.RESEND)


def wide_codes():
    """Two leads with offsets of 150 and -300 mV, one of which passes through the two reserved 16-bit values."""
    codes = 32 * two_leads(1000) + np.arange(1000)[:, None] % 32 + [11_500_000, 2_150_000]
    codes[800:810, 0], codes[900:925, 1] = counts.GAP, counts.NO_CONTACT
    codes[950:954, 1] = [2, (1 << 23) + counts.GAP, (1 << 23) + counts.NO_CONTACT, (1 << 24) - 1]
    return codes


def test_wire_format_2_is_received():
    receiver = Receiver(compiled=False)
    description, *blocks = receiver.feed((STORED / "wire-2.bin").read_bytes())
    assert (description.version, description.bits, description.shift, description.unit) == (2, 24, 5, "uV")
    capture = Capture.of(description, blocks, 1000)
    assert np.array_equal(capture.samples, wide_codes())
    assert capture.recording().signals[951, 1] == pytest.approx(-32768 / 20.8)
    assert np.isnan(capture.recording().signals).sum() == 35
    beats = capture.with_code(events.BEAT)
    assert (beats["at"] - beats["age"]).tolist()[:2] == [300, 500]
    assert receiver.device().matches_host


def test_the_manuals_example_is_a_true_frame():
    page = (Path(__file__).parents[3] / "docs" / "wire-format.md").read_text("utf-8")
    assert block_frame(5, 125, [1, counts.GAP, 600]).hex(" ") in page


def recorded_samples():
    samples = two_leads(1250)
    samples[300:400], samples[500:600, 1], samples[700:800] = counts.GAP, counts.NO_CONTACT, counts.NO_CONTACT
    return samples


RESULTS = {
    (events.BEAT, 110, 10, 0, 0): [(0.4, 0, "beat")],
    (events.INTERVAL, 110, 10, 200, 0): [],
    (events.BREATH, 300, 50, 0, 0): [(1.0, 0, "breath")],
    (events.BREATHING_RATE, 300, 50, 1425, 93): [(1.0, 0, "breathing rate 14.25/min, quality 93%")],
    (events.HEART_RATE, 450, 0, 0, 0): [(1.8, 0, "heart rate unknown")],
    (events.QUALITY, 749, 50, 5, 0): [(2.8, 0, "signal without contact")],
    (events.SEAT, 850, 1, 0, 0): [(3.4, 0, "seat moving")],
    (events.FLUTTER, 900, 1, 230, 60): [(3.6, 0, "flutter 230 ms")],
    (events.STEPS, 950, 12, 1, 2): [(3.8, 0, "steps 12, fast walk")],
    (events.BURST, 1200, 200, 100, 50): [(4.0, 0.6, "burst"), (4.4, 0, "burst peak")],
    (200, 1225, 1, -2, 3): [(4.9, 0, "event 200: 1 -2 3")],
}


def write_recording(path, start):
    description = replace(DESCRIPTION, revision=1, channels=["ECG1", "ECG2"], counts_per_unit=[500.0, 250.0])
    with closing(edf.Writer(path, description, overwrite=False)) as writer:
        writer.file.start, writer.file.measured_rate_hz = start, 250.025
        writer.annotate(annotations.of_device(description, 0))
        writer.annotate(annotations.Annotation(300, "device reset", 100))
        writer.put(0, recorded_samples())
        writer.put_events(0, np.array(list(RESULTS), EVENT), 1249)


@each_recording
def test_each_recording_format_is_read(name):
    recording, samples = sternum.read(STORED / name), recorded_samples()
    assert (recording.fs, recording.channels, recording.units) == (250, ["ECG1", "ECG2"], ["mV", "mV"])
    expected = np.where(samples < counts.LOWEST, np.nan, samples / [500, 250])
    np.testing.assert_allclose(recording.signals, expected, atol=1e-3)
    marks = {(mark.reason, round(mark.start_s, 3), round(mark.end_s, 3)) for mark in recording.marked}
    assert marks == {("gap", 1.2, 1.6), ("device reset", 1.2, 1.6), ("no contact", 2.8, 3.2)}


@each_recording
def test_each_recording_format_is_still_what_is_written(tmp_path, name):
    write_recording(tmp_path / "new.edf", STARTS[name])
    assert (tmp_path / "new.edf").read_bytes() == (STORED / name).read_bytes()


CHIP = {"bits": 24, "shift": 5, "front_end": "ads1292r", "unit": "uV", "counts_per_unit": [20.8, 20.8], "motion_hz": 25}
each_family = pytest.mark.parametrize("name", ["recording-3.edf", "recording-3.bdf"])


def motion():
    readings = np.arange(300).reshape(-1, 3) * [8, -8, 1]
    readings[80:85] = counts.GAP
    return readings


def write_format_3(path):
    description = replace(DESCRIPTION, revision=6, channels=["ECG1", "ECG2"], **CHIP)
    beats = np.array([(events.BEAT, 110, 10, 0, 0)], EVENT)
    edf.save(path, Capture(description, wide_codes(), np.ones(1000, bool), beats, motion()))


@each_family
def test_format_3_is_still_what_is_written(tmp_path, name):
    write_format_3(tmp_path / name)
    assert (tmp_path / name).read_bytes() == (STORED / name).read_bytes()


@each_family
def test_format_3_keeps_every_bit_and_the_accelerometer(name):
    recording, codes = sternum.read(STORED / name), wide_codes()
    assert recording.channels == ["ECG1", "ECG2", "Accel X", "Accel Y", "Accel Z"]
    assert (recording.fs, recording.units) == (250, ["uV", "uV", "mg", "mg", "mg"])
    expected = np.where(codes < counts.LOWEST, np.nan, (codes - (1 << 23)) / 20.8)
    np.testing.assert_allclose(recording.signals[:, :2], expected, atol=0.5)  # the header's scale has 7 digits
    steps = np.diff(20.8 * recording.signals[:800, :2], axis=0)
    np.testing.assert_allclose(steps, np.diff(codes[:800], axis=0), atol=0.1)
    np.testing.assert_array_equal(recording.signals[::10, 2:], np.where(motion() == counts.GAP, np.nan, motion()))
    assert sternum.analyze(recording).channels == ["ECG1", "ECG2"]


@each_family
def test_other_readers_get_the_microvolts_of_format_3(name):
    file = (edfio.read_bdf if name.endswith("bdf") else edfio.read_edf)(STORED / name)
    with second_reader().EdfReader(str(STORED / name)) as other:
        assert other.getSignalLabels() == list(file.labels)
        parts = [other.readSignal(i) for i, label in enumerate(file.labels) if label.startswith("ECG1")]
    np.testing.assert_allclose(sum(parts)[:800], (wide_codes()[:800, 0] - (1 << 23)) / 20.8, atol=0.5)
    assert file.get_signal("Accel Y").sampling_frequency == 25
    assert (0.4, None, "beat") in file.annotations


@each_recording
def test_other_readers_find_the_start_and_the_devices_results_in_words(name):
    assert edfio.read_edf(STORED / name).startdatetime == STARTS[name]
    moments = [note for note in read_both(STORED / name)[1][1:] if not note[1] or note[2] == "burst"]
    assert moments == sorted(note for notes in RESULTS.values() for note in notes)


def test_blocks_beyond_the_end_add_no_second_for_their_accelerometer(tmp_path):
    description, *blocks = Receiver(compiled=False).feed(STREAM.read_bytes())
    with closing(edf.Writer(tmp_path / "out.edf", description, overwrite=False)) as writer:
        for block in blocks:
            writer.put_block(block.index, block, 500)
    assert description.motion_hz
    assert sternum.read(tmp_path / "out.edf").samples == 500
