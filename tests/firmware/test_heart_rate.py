import struct

from sternum_dsp import events, quality
from sternum_fw.transports.heart_rate import HeartRate


def follow(heart_rate, seconds, *intervals, contact=True):
    buffer = events.new_buffer(20)
    for interval in intervals:
        events.emit(buffer, events.INTERVAL, 0, 0, interval, 0)
    heart_rate.follow(buffer, round(250 * seconds), contact)
    return heart_rate.measurement()


def test_intervals_are_in_1024ths_oldest_first_and_are_sent_once():
    heart_rate = HeartRate(250)
    assert follow(heart_rate, 0.5, 250) == b""
    assert follow(heart_rate, 0.5, 125) == struct.pack("<BBHH", 0x16, 80, 1024, 512)
    heart_rate.sent()
    assert follow(heart_rate, 1) == bytes([0x06, 80])


def test_an_unknown_or_stale_rate_is_not_sent():
    heart_rate = HeartRate(250)
    assert follow(heart_rate, 2) == b""
    assert follow(heart_rate, 1, 20_000) == b""
    assert follow(heart_rate, 1, 250)
    assert follow(heart_rate, 4) == b""


def test_an_electrode_off_clears_the_contact_bit_and_forgets_the_rate():
    heart_rate = HeartRate(250)
    follow(heart_rate, 1, 250)
    assert follow(heart_rate, 1, contact=False) == bytes([0x04, 0])
    assert follow(heart_rate, 1) == b""


def test_a_backlog_fits_the_narrowest_notification():
    measurement = follow(HeartRate(250), 1, *[50] * 15)
    assert (len(measurement), measurement[1]) == (20, 255)


def test_no_rate_is_sent_while_the_signal_is_unusable():
    heart_rate = HeartRate(250)
    for reason, expected in ((quality.NOISY, b""), (quality.GOOD, struct.pack("<BBH", 0x16, 60, 1024))):
        buffer = events.new_buffer(1)
        events.emit(buffer, events.QUALITY, 0, 0, reason, 0)
        heart_rate.follow(buffer, 25, True)
        assert follow(heart_rate, 1, 250) == expected
