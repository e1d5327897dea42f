"""The messages between device and host, little-endian. `framing` wraps them for the link.

A board loads only `protocol`, and writes the same bytes in place with `sternum_fw.packing`.

Every message opens with

    | version u8 | kind u8 | boot u32 |

where `boot` is drawn at random when the firmware starts, so that a reset shows.
"""

import json
import struct

from sternum_dsp.counts import ADC_MID, GAP, LOWEST
from sternum_dsp.events import FIELDS
from sternum_dsp.protocol import *  # noqa: F403  # the host finds the whole format here
from sternum_dsp.protocol import HEAD, LOWEST_SAMPLE, VERSION
from sternum_dsp.viper import ptr32

_BLOCK = "<IIIBBBB"
_EVENT = "<BBiii"
_THREE_COUNTERS = "<III"


def pack(kind: int, boot: int, body: bytes = b"") -> bytes:
    return struct.pack(HEAD, VERSION, kind, boot) + body


# | a JSON object |
def pack_description(description: "dict[str, object]") -> bytes:
    return json.dumps(description).encode()


def unpack_description(body: bytes) -> object:
    return json.loads(body)


# | oldest sequence held u32 | first sequence not yet sent u32 | samples missed since boot u32 |
def pack_status(oldest: int, following: int, missed: int) -> bytes:
    return struct.pack(_THREE_COUNTERS, oldest, following, missed)


def unpack_status(body: bytes) -> "tuple[int, ...]":
    return struct.unpack(_THREE_COUNTERS, body)


# | code u12 ... |, lowest bit first. A Pico W has no room for 30 s of two leads in 16 bits.
def pack_samples(values: ptr32, length: int) -> bytes:
    packed = bytearray((3 * length + 1) >> 1)
    for i in range(length):
        code = values[i]
        code += ADC_MID if code >= LOWEST else -GAP
        at = 3 * i >> 1
        if i & 1:
            packed[at] |= (code & 15) << 4
            packed[at + 1] = code >> 4
        else:
            packed[at] = code & 255
            packed[at + 1] = code >> 8
    return bytes(packed)


def unpack_samples(packed: bytes) -> "list[int]":
    bits = int.from_bytes(packed, "little")
    codes = [bits >> shift & 4095 for shift in range(0, 8 * len(packed) - 11, 12)]
    return [code - ADC_MID if code >= LOWEST_SAMPLE + ADC_MID else code + GAP for code in codes]


# | x i16 | y i16 | z i16 | ...
def pack_motion(values: ptr32, readings: int) -> bytes:
    return struct.pack("<" + str(3 * readings) + "h", *memoryview(values)[: 3 * readings])


def unpack_motion(packed: bytes) -> "tuple[int, ...]":
    return struct.unpack("<" + str(len(packed) // 2) + "h", packed)


# | sequence u32 | index of the first sample u32 | digest u32 | channels u8 | samples u8 | motion u8 | events u8 |
# | samples, channels interleaved | motion | events x (code u8, at u8, a i32, b i32, c i32) |
def pack_block(
    sequence: int, index: int, digest: int, channels: int, samples: bytes, motion: bytes, events: ptr32
) -> bytes:
    counts = (channels, 2 * len(samples) // 3 // channels, len(motion) // 6, events[0])
    body = struct.pack(_BLOCK, sequence, index, digest, *counts) + samples + motion
    for event in range(events[0]):
        slot = 1 + event * FIELDS
        body += struct.pack(_EVENT, *events[slot : slot + FIELDS])
    return body


def unpack_block(body: bytes) -> "tuple[int, int, int, int, bytes, bytes, list[tuple[int, ...]]]":
    sequence, index, digest, channels, count, motion_count, event_count = struct.unpack_from(_BLOCK, body)
    samples_at = struct.calcsize(_BLOCK)
    motion_at = samples_at + (3 * channels * count + 1) // 2
    events_at = motion_at + 6 * motion_count
    size = struct.calcsize(_EVENT)
    if len(body) != events_at + size * event_count:
        raise ValueError("block of the wrong length")
    events = [struct.unpack_from(_EVENT, body, events_at + size * event) for event in range(event_count)]
    return sequence, index, digest, channels, body[samples_at:motion_at], body[motion_at:events_at], events


# | sequence u32 | offset u32 | length of the whole snapshot u32 | bytes of the states ... |
def pack_snapshot(sequence: int, offset: int, total: int, part: bytes) -> bytes:
    return struct.pack(_THREE_COUNTERS, sequence, offset, total) + part


def unpack_snapshot(body: bytes) -> "tuple[int, int, int, bytes]":
    sequence, offset, total = struct.unpack_from(_THREE_COUNTERS, body)
    return sequence, offset, total, body[struct.calcsize(_THREE_COUNTERS) :]


# | first sequence u32 | one bit a frame from there on, lowest bit first ... |
def pack_resend(first: int, wanted: "list[int]") -> bytes:
    """`wanted` holds rising distances from `first`, below `RESEND_SPAN`."""
    bits = bytearray(wanted[-1] // 8 + 1)
    for offset in wanted:
        bits[offset >> 3] |= 1 << (offset & 7)
    return struct.pack("<I", first) + bits
