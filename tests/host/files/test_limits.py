"""Small files that claim or unpack to much, and long lines. One process reads all, with caps on memory and time."""

import gzip
import json
import re
import struct
import subprocess
import sys
import zlib

import h5py
import numpy as np
import pytest

from tests.host.files import samples
from tests.host.files.samples import mat5, mat73, saved, unzipped, xlsx, zipped
from tests.host.files.tables import COUNTS
from tests.host.files.test_formats import CSV, FILES, deflate

MEMORY_BYTES = 2**28  # on top of what the libraries take
CPU_SECONDS = 8  # for each file; ten times the slowest, where a quadratic reader would take minutes

READER = f"""
import json, resource, signal, sys
import bioread, h5py, pydicom, scipy.io, sternum.files.text
if sys.platform == "linux":
    taken = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (taken + {MEMORY_BYTES},) * 2)
for path in sys.argv[1:]:
    signal.setitimer(signal.ITIMER_PROF, {CPU_SECONDS})
    try:
        outcome = f"read {{len(sternum.read(path, 250).signals)}}"
    except sternum.SternumError as error:
        outcome = str(error)
    print(json.dumps(outcome), flush=True)
"""


def zeros(megabytes):
    """A raw deflate stream, made of one block over and over."""
    packer = zlib.compressobj(9, wbits=-15)
    return (packer.compress(bytes(2**20)) + packer.flush(zlib.Z_FULL_FLUSH)) * megabytes


def element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8 * (kind != 15))


def array(class_, shape, content):
    described = element(6, struct.pack("<II", class_, 0)) + element(5, struct.pack("<ii", *shape)) + element(1, b"a")
    return element(14, described + content)


def nested(depth, inner, wrap):
    for _ in range(depth):
        inner = wrap(inner)
    return inner


def sheet(cells):
    members = unzipped(xlsx({"a": [[1]]}))
    members["xl/worksheets/sheet1.xml"] = members["xl/worksheets/sheet1.xml"].replace(
        b"</sheetData>", cells + b"</sheetData>"
    )
    return zipped(members)


def repeated_ods():
    members = unzipped(samples.ods({"a": [[1]]}))
    content = members["content.xml"].replace(
        b"<table:table-row", b'<table:table-row table:number-rows-repeated="999999"'
    )
    return zipped(
        {**members, "content.xml": content.replace(b"-cell ", b'-cell table:number-columns-repeated="9999" ')}
    )


def deflated_dicom():
    content = samples.dicom(deflate)
    return content[: 144 + struct.unpack_from("<I", content, 140)[0]] + zeros(1000)


def packed_acq():
    content, packed = samples.acq({"ECG": ([1], 1)}, compressed=True), b"\x78\x9c" + zeros(1000)
    return content[: content.rindex(b"\x78\xda") - 4] + struct.pack("<i", len(packed)) + packed


def loop(file):
    file["a"] = file.create_group("b")
    file["a/again"] = file["b"]


def outside(file):
    file["link"] = h5py.ExternalLink("other.h5", "/ecg")
    file.create_dataset("ecg", (600,), "u1", external=[("digits.csv", 0, 600)])


MAT = mat5({})[:128]
LAUGHS = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(10))
SEQUENCE = b"\x00\x54\x00\x01SQ\0\0\xff\xff\xff\xff\xfe\xff\x00\xe0\xff\xff\xff\xff"
ROWS = "\n".join(map(str, COUNTS))
LONG = 200_000
UNPACKS, NESTED = "unpacks to more than", "nested more than 64 deep"
CASES = {
    "bomb.gz": (lambda: b"\x1f\x8b\x08" + bytes(7) + zeros(1000), UNPACKS),
    "bomb.zip": (lambda: zipped({"a.csv": bytes(2**26)}), UNPACKS),
    "within.zip": (lambda: zipped({"a.gz": b"\x1f\x8b\x08" + bytes(7) + zeros(4000)}), "more than 3. MiB"),
    "thrice.gz": (lambda: nested(3, CSV, gzip.compress), "packed more than 2 times"),
    "bomb.npz": (lambda: saved(np.savez_compressed, a=np.zeros(2**23)), UNPACKS),
    "bomb.xlsx": (lambda: sheet(b" " * 2**26), UNPACKS),
    "corners.xlsx": (lambda: sheet(b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'), "limit on memory"),
    "repeats.ods": (repeated_ods, "limit on memory|damaged"),
    "bomb.mat": (lambda: MAT + element(15, b"\x78\x9c" + zeros(1000)), UNPACKS),
    "claims.mat": (lambda: MAT + array(1, (40_000, 40_000), b""), "damaged"),
    "types.mat": (lambda: MAT + array(6, (1, 1), element(8, bytes(8))), "damaged"),
    "deep.mat": (lambda: MAT + nested(2000, b"", lambda inner: array(1, (1, 1), inner or element(14, b""))), NESTED),
    "sparse73.mat": (lambda: mat73({}, lambda file: file.create_dataset("a", (10**10,), "f8", chunks=True)), UNPACKS),
    "loop73.mat": (lambda: mat73({}, loop), NESTED),
    "outside73.mat": (lambda: mat73({}, outside), "no array of samples"),
    "bomb.dcm": (deflated_dicom, UNPACKS),
    "deep.dcm": (lambda: FILES["a.dcm"].partition(SEQUENCE[:6])[0] + SEQUENCE * 5000, "nested|damaged"),
    "bomb.acq": (packed_acq, UNPACKS),
    "markers.acq": (lambda: samples.acq({"ECG": (COUNTS, 1)}, markers=2**31 - 1), "read 600"),
    "laughs.xml": (lambda: f"<!DOCTYPE a [{LAUGHS}]><AnnotatedECG>&e10;</AnnotatedECG>", "entities are never expanded"),
    "outside.xml": (lambda: '<!DOCTYPE a [<!ENTITY e SYSTEM "digits.csv">]><a>&e;</a>', "entities are never expanded"),
    "deep.xml": (lambda: "<AnnotatedECG>" + "<a>" * 10**6, NESTED),
    "wide.xml": (lambda: "<AnnotatedECG>" + "<a/>" * 10**6, "more than 524,288 XML elements"),
    "digits.csv": (lambda: "1" * 50_000_000, "no rows of numbers"),
    "later.csv": (lambda: f"{ROWS}\n" * 300 + "1" * 5_000_000, "far too long"),
    "short_rows.csv": (lambda: ("1.5," * 999 + "\n") * 200 + "1\n" * 500_000, "lack most of their cells"),
    "far_apart.csv": (
        lambda: "ms,ecg\n" + "".join(f"{4 * n + 10**8 * (n > 50)},{n % 7}\n" for n in range(99)),
        "read 25",
    ),
    "line.hea": (lambda: "r" + "/1" * LONG, "not valid"),
    **{
        f"{place}{index}.csv": (lambda parts=parts, run=run: (run * (LONG // len(run))).join(parts), "")
        for place, parts in {
            "above": ("", f"\n{ROWS}"),
            "among": (f"{ROWS}\n", f"x\n{ROWS}"),
            "name": ("a", f"x,b\n{ROWS.replace(chr(10), ',1' + chr(10))}"),
        }.items()
        for index, run in enumerate(["1", " ", "1,", "1 ", "(", "a", '"', "sample ", "1.", "b'", "a:", ",", "\t"])
    },
}


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    for name, (make, _) in CASES.items():
        content = make()
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    done = subprocess.run(
        [sys.executable, "-c", READER, *CASES], cwd=folder, capture_output=True, text=True, check=False
    )
    for name in CASES:
        (folder / name).unlink()
    return dict(zip(CASES, map(json.loads, done.stdout.splitlines()), strict=False)), done


@pytest.mark.parametrize("name", CASES)
def test_the_answer_comes_within_the_caps(outcomes, name):
    answers, done = outcomes
    assert name in answers, f"status {done.returncode} at {list(CASES)[len(answers)]}: {done.stderr}"
    assert "does not fit in memory" not in answers[name]
    assert re.search(CASES[name][1], answers[name])
