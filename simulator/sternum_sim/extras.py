"""How to install one of the package's extras."""

import re
import sys
from importlib import metadata, util


def how_to_install(extra: str) -> str:
    """A remedy that works from any folder, whether Sternum came from a clone, a wheel or a git URL.

    It names the extra's libraries, since Sternum is in no package index, and this Python, which may not be on PATH.
    """
    try:
        declared = [line.partition(";") for line in metadata.requires("sternum") or ()]
    except metadata.PackageNotFoundError:
        declared = []
    libraries = [f'"{name.strip()}"' for name, _, marker in declared if re.search(f"extra == .{extra}.", marker)]
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    install = f"{python} -m pip install" if util.find_spec("pip") else f"uv pip install --python {python}"
    if libraries:
        return f"run `{install} {' '.join(libraries)}`"
    return f'run `{install} ".[{extra}]"` in a clone of Sternum'
