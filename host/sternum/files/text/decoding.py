"""From bytes to lines, in any encoding and with any line end."""

import codecs
import re
from pathlib import Path
from typing import TextIO

from sternum.errors import SternumError

_SNIFFED_BYTES = 2**16
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1251", "cp932", "gbk", "cp949"]
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x1a\x1c-\x1f]")
_BINARY_SHARE = 0.02  # of control characters; a serial log may open with a few


def open_text(path: Path) -> TextIO:
    with path.open("rb") as file:
        start = file.read(_SNIFFED_BYTES)
    encoding = encoding_of(start)
    sample = start.decode(encoding, "replace").rstrip("\0")  # a logger that loses power leaves zeros at the end
    if len(_CONTROLS.findall(sample)) > _BINARY_SHARE * len(sample) + 4 or not sample:
        raise SternumError(
            "it is binary, and of no known format: give a WFDB record's .hea file, or export the signal as text"
        )
    return path.open(encoding=encoding, errors="replace")


def encoding_of(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes) and start.count(0) < 0.55 * len(start):
            return encoding
    decoded = start.decode("utf-8", "replace")[:-1]
    if 2 * decoded.count("\ufffd") <= len(decoded) - len(decoded.encode("ascii", "ignore")):
        return "utf-8-sig"
    if not re.search(rb"[\x80-\xff]{3}|([\x80-\xff].){3}", start):
        return "cp1252"  # accents and µ, one here and there
    from charset_normalizer import from_bytes

    words = b"\n".join([line for line in start.splitlines() if not line.isascii()][:50])
    guess = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return guess.encoding if guess else "cp1252"
