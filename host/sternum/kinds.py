"""The kinds of signal and their methods. Light enough for the command line to import before it answers."""

from sternum.errors import SternumError

METHODS = {
    "ecg": (
        "default",
        "published",
        "published-velocity",
        "published-euclidean",
        "published-height",
        "published-rr",
    ),
    "bcg": ("default", "published", "published-wavelet", "published-chebyshev"),
    "emg": ("default", "published"),
}
KINDS = tuple(METHODS)


def check_method(kind: str, method: str) -> None:
    if method not in METHODS[kind]:
        raise SternumError(f"{kind} has no method {method!r}: choose from {', '.join(METHODS[kind])}")
