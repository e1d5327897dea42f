"""The one exception that Sternum raises on purpose."""

from collections.abc import Iterator
from contextlib import contextmanager


class SternumError(ValueError):
    """A file, signal, device or argument cannot be used. It is a `ValueError`, and the only error raised on purpose.

    The message is one line that names the cause and the remedy. A message or note names an argument in backticks, as
    `fs=` or `kind='ecg'`, and the commands show that as `--fs` or `--kind ecg`. A signal with no beats in it is no
    error.

    Examples:
        >>> try:
        ...     sternum.read("absent.edf")
        ... except sternum.SternumError as error:
        ...     print(error)
        cannot read absent.edf: No such file or directory: check the path and its permissions
    """


@contextmanager
def needing_extra(extra: str, user: str) -> Iterator[None]:
    """Goes around the imports of a library that is installed only on request."""
    try:
        yield
    except ImportError:
        raise missing_extra(extra, f"{user} needs") from None


def missing_extra(extra: str, who_needs: str) -> SternumError:
    from sternum_sim.extras import how_to_install

    return SternumError(f"{who_needs} the extra sternum[{extra}]: {how_to_install(extra)}")
