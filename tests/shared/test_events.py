import numpy as np
import pytest

from sternum import SternumError
from sternum.device.annotations import of_event
from sternum.signal import kernels
from sternum_dsp import events
from sternum_sim.mcu.emulator import Emulator


@pytest.mark.parametrize("machine_code", [False, True])
def test_a_full_buffer_ends_with_the_number_of_lost_events(machine_code):
    emit = Emulator("armv6m").load(events.emit) if machine_code else events.emit
    buffer = events.new_buffer(3)
    for emitted, last in ((7, (events.OVERFLOW, 6, 5, 0, 0)), (3, (events.BEAT, 2, -1, -1, -1))):
        buffer[0] = 0
        for at in range(emitted):
            emit(buffer, events.BEAT, at, -1, -1, -1)
        assert kernels.event_table(buffer).tolist() == [(events.BEAT, at, -1, -1, -1) for at in range(2)] + [last]


def test_lost_events_are_an_error_on_the_host_and_a_mark_in_a_recording():
    def chatter(state, samples, count, buffer):
        for at in range(count):
            events.emit(buffer, events.BEAT, at, 0, 0, 0)
        return count

    with pytest.raises(SternumError, match="emit fewer"):
        kernels.run([(chatter, None)], np.zeros(1000, int), load=lambda kernel: kernel)
    assert of_event(events.OVERFLOW, 9, 5, 0, 0)[0].text == "5 of the device's results were lost"


def test_the_host_and_the_kernels_name_the_same_places():
    table = np.array([(code, 1, 2, 3, 4) for code in range(1, events.OVERFLOW + 1)], kernels.EVENT)
    named = [kernels.select(table, code) for code in table["code"]]
    places = {(name.upper(), row[name][0]) for row in named for name in row.dtype.names}
    known = {(name, place) for name, place in places if hasattr(events, name) and name != "VERDICT"}  # that is a code
    assert len(known) == 8
    assert all(getattr(events, name) == place for name, place in known)


def test_the_cushions_correlation_is_annotated_in_percent():
    assert of_event(events.HEART_RATE, 500, 414, 7000, 1024)[0].text == "heart rate 70.00/min, quality 25%"
