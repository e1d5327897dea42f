"""Sound inputs for each target to start from. They are the tests' own samples."""

from importlib import import_module
from pathlib import Path

from sternum_dsp import framing
from tools.fuzz.targets import NEXT

_ROOT = Path(__file__).parents[2]
_SIGNAL = bytes(range(256)) * 2
_ANNOTATIONS = b"\x05\x70\x05\xfc(AFIB\0\x00\xec\0\0\x10\0\x09\x58\x02\xfc(a\x09\x58\x02\xfca)\x09\x04\0\0"
_SEGMENT = b"s 1 360 40\nr.dat 16 200/mV 16 0 0 0 0 II\n"
_HEADERS = (
    b"r 2 360 100 12:00:01.5 02/03/2020\nr.dat 212x2 200(5)/mV 11 1024 955 298 0 MLII\nr.dat 212 200 11 0 9 1 0 V1\n",
    b"r/3 1 360 90\ns 0\ns 40\n~ 10\n",
    *(b"r 1 250\nr.dat %s\n" % form for form in (b"8", b"16+24", b"16:3", b"24", b"80", b"310", b"516")),
)


def seeds(target: str) -> list[bytes]:
    if target == "text":
        tables = import_module("tests.host.files.tables")
        return ["\n".join(lines).encode() for lines in tables.short_samples()]
    if target == "edf":
        tests = import_module("tests.host.files.test_edf")
        return [tests.own(1), tests.discontinuous(range(10)), tests.edf()[:1400]]
    if target == "wfdb":
        return [NEXT.join([header, _SIGNAL, _ANNOTATIONS, _SEGMENT]) for header in _HEADERS]
    streams = (path.read_bytes() for path in sorted((_ROOT / "tests/host/device/stored").glob("wire-*.bin")))
    payloads = [[framing.decode_frame(frame) for frame in stream.split(b"\0")[:-1]] for stream in streams]
    return [NEXT.join([sent[0], *sent[n : n + 3]]) for sent in payloads for n in range(1, len(sent), 3)]
