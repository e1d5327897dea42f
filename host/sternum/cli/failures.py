"""Any failure as one line that names the cause and the remedy."""

import json
import os
import sys
import traceback

from sternum.errors import SternumError
from sternum.views.text import plain, with_flags

STAGES_DIFFER = "check that each --stage stays within 32 bits, uses no floats, and keeps all it remembers in its state"


def explain(error: Exception) -> str:
    if os.environ.get("STERNUM_TRACEBACK"):
        traceback.print_exception(error)
    if isinstance(error, SternumError):
        return plain(with_flags(str(error)))
    if isinstance(error, MemoryError):
        return "out of memory: use a shorter recording, fewer channels or fewer --jobs"
    if isinstance(error, OSError) and error.strerror:
        place = f" ({error.filename})" if error.filename else ""
        return plain(f"{error.strerror}{place}: check the path, its permissions and the free space")
    cause = f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"
    return plain(f"a fault in Sternum ({cause}): please report it, with what STERNUM_TRACEBACK=1 prints")


def complain(message: str) -> None:
    print(f"sternum: {plain(message)}", file=sys.stderr, flush=True)


def report_file(file: str | None, message: str, as_json: bool) -> None:
    """A file that failed keeps its place among the lines of JSON."""
    complain(message if not file or plain(file) in message else f"{file}: {message}")
    if as_json:
        print(json.dumps({"file": file, "error": message}), flush=True)
