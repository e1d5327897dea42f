import random
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sternum_dsp import wire
from sternum_fw.stores import ram
from sternum_sim.mcu.emulator import Emulator

SIZE = 1500
SAVED = 7  # of a message's bytes


def message(sequence, length):
    body = struct.pack("<I", sequence % wire.WRAP) + random.Random(sequence).randbytes(length)
    return wire.pack(wire.BLOCK + sequence % 2, wire.WRAP - 5, body)


def check(lengths, first, shuffle):
    store, room, added = ram.RamStore(SIZE, wire.WRAP - 5, first), bytearray(800), []
    for length in lengths:
        added.append(message(first + len(added), length))
        store.add(bytearray(added[-1].ljust(800)), len(added[-1]))
        kept = list(added)
        while sum(len(each) - SAVED for each in kept) >= SIZE:
            kept.pop(0)
        expected = [b""] * (1 + len(added) - len(kept)) + kept + [b""]
        for place in shuffle.sample(range(len(expected)), 3):
            assert room[: store.read((first + place - 1) % wire.WRAP, room)] == expected[place]
        assert (store.oldest, store.following) == tuple((first + len(added) - n) % wire.WRAP for n in (len(kept), 0))


@given(st.lists(st.integers(0, 700), min_size=5, max_size=40), st.sampled_from([0, wire.WRAP - 7]), st.randoms())
def test_it_holds_the_newest_messages_that_fit_and_nothing_else(lengths, first, shuffle):
    check(lengths, first, shuffle)


@pytest.mark.parametrize("architecture", ["armv6m", "rv32imc"])
def test_so_does_its_machine_code(architecture, monkeypatch):
    load = Emulator(architecture).load
    put, get = load(ram._put), load(ram._get)
    monkeypatch.setattr(ram, "_put", put)
    monkeypatch.setattr(ram, "_get", get)
    check([length**2 % 401 for length in range(150)], wire.WRAP - 70, random.Random(0))
