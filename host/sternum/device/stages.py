"""A user's own kernels: reads their files, tries them, and runs them on the host."""

import ast
import builtins
import json
import os
import re
import tokenize
import traceback
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

from sternum.device.messages import StageLabel
from sternum.errors import SternumError
from sternum.model import checks
from sternum_dsp import viper
from sternum_dsp.pipelines.own import FIRST_CODE
from sternum_dsp.viper import Kernel

StageSource = str | os.PathLike[str] | ModuleType

_LARGEST_FILE_BYTES = 200_000  # its code would be more than a board's heap
_LONGEST_NAME = 32
_LABELS_BYTES = 700  # they travel in the device's description, which is one frame
_IMPORTS = ("sternum_dsp", "array", "math", "struct")  # what both a board and the host have
_MICROPYTHON = SimpleNamespace(const=viper.const, viper=lambda function: function)
_COMPILER_NAMES = {"micropython": _MICROPYTHON, "const": viper.const, "ptr32": viper.ptr32}  # need no import


class StageError(SternumError):
    """A user's file is at fault."""


@dataclass(frozen=True)
class StageFile:
    path: Path
    text: str = field(repr=False)
    label: StageLabel

    @property
    def name(self) -> str:
        return self.label.name

    @property
    def setting(self) -> dict[str, object]:
        """As the firmware's `main` takes it."""
        return dict(vars(self.label))

    def build(self, rate_hz: int, channels: int) -> list[tuple[Kernel, Any]]:
        """Its kernels in plain Python, with new states. Whatever they raise becomes a `StageError`."""
        function = _execute(self.path, self.text)["stages"]
        with _blaming(self.path, "`stages(rate_hz, channels)` failed"):
            stages = function(rate_hz, channels)
        if not (isinstance(stages, list | tuple) and stages and all(map(_is_stage, stages))):
            raise StageError(
                f"{self.path}: `stages` must return a list of (kernel, state), with each state from `zeros(length)`"
            )
        return [(self._guarded(kernel), state) for kernel, state in stages]

    def _guarded(self, kernel: Kernel) -> Kernel:
        def guarded(*arguments: Any) -> int:
            with _blaming(self.path, "the kernel failed"):
                return kernel(*arguments)

        return guarded


def load(sources: StageSource | Sequence[StageSource] | None) -> list[StageFile]:
    """Runs each file, which is a program like any other: the checks are against mistakes, not malice."""
    given: list[Any] = checks.list_of("stages", sources, (str, os.PathLike, ModuleType), "the paths of Python files")
    files = [_read(Path(getattr(source, "__file__", None) or _as_path(source))) for source in given]
    for index, file in enumerate(files):
        for other in files[:index]:
            if file.name.casefold() == other.name.casefold():
                raise StageError(f"{other.path} and {file.path} have the same name: give each once, or rename one")
            if shared := file.label.events.keys() & other.label.events.keys():
                raise StageError(f"{other.path} and {file.path} both use the event code {min(shared)}: change one")
    if len(json.dumps([file.setting for file in files])) > _LABELS_BYTES:
        raise StageError(f"the names of the stages and their events take over {_LABELS_BYTES} bytes: use fewer")
    return files


def matching(files: Sequence[StageFile], labels: Sequence[StageLabel]) -> list[StageFile] | None:
    """The files that a device with these labels runs, in its order; None unless all are there, unchanged."""
    found = [file for label in labels for file in files if file.label == label]
    return found if len(found) == len(labels) else None


def require(files: Sequence[StageFile], labels: Sequence[StageLabel]) -> None:
    """Raise `StageError` unless a device with these labels runs just these files."""
    for file in files:
        if file.label not in labels:
            runs = "another version of" if any(label.name == file.name for label in labels) else "no"
            raise StageError(f"the device runs {runs} {file.path}: flash it with `stages=`, or leave that out here")
    for label in labels:
        if not matching(files, [label]):
            raise StageError(f"the device also runs {label.name}.py: give that with `stages=` too")


def _as_path(source: Any) -> str:
    if isinstance(source, ModuleType):
        raise checks.refusal("stages", source, "the path of a Python file")
    return checks.path("stages", source)


def _read(path: Path) -> StageFile:
    remedy = "give the Python file that holds your kernel"
    try:
        if path.suffix.lower() != ".py" or not path.is_file() or path.stat().st_size > _LARGEST_FILE_BYTES:
            cause = "is no small .py file" if os.path.exists(path) else "does not exist"
            raise StageError(f"the stage {path} {cause}: {remedy}")
        with tokenize.open(path) as file:
            text = file.read()
    except OSError as error:
        raise StageError(f"the stage {path} cannot be read ({error.strerror}): {remedy}") from error
    except (SyntaxError, UnicodeError) as error:
        raise StageError(f"the stage {path} is not text in UTF-8: save it so") from error
    namespace = _execute(path, text)
    if not callable(namespace.get("stages")):
        raise StageError(f"{path} has no `stages(rate_hz, channels)`: define it, to return [(kernel, state)]")
    name = re.sub(r"[^A-Za-z0-9_]", "_", path.stem).lstrip("_")[:_LONGEST_NAME] or "stage"
    return StageFile(path, text, StageLabel(name, zlib.crc32(text.encode()), _names(path, namespace.get("EVENTS"))))


def _names(path: Path, declared: object) -> dict[str, str]:
    if not (isinstance(declared, Mapping) and declared):
        raise StageError(f'{path} does not name its events: define EVENTS = {{{FIRST_CODE}: "my event"}}')
    for code, name in declared.items():
        if not (type(code) is int and FIRST_CODE <= code <= 255):
            raise StageError(f"{path}: EVENTS has the code {code!r}: use {FIRST_CODE} to 255, the rest are Sternum's")
        if not (type(name) is str and name.strip() and name.isprintable() and len(name) <= _LONGEST_NAME):
            raise StageError(f"{path}: EVENTS has the name {name!r}: use 1 to {_LONGEST_NAME} printable characters")
    return {str(code): name for code, name in declared.items()}


def _execute(path: Path, text: str) -> dict[str, Any]:
    """Anew each time, as on a board that starts."""
    namespace = {"__name__": path.stem, "__builtins__": {**vars(builtins), **_COMPILER_NAMES, "__import__": _import}}
    with _blaming(path, "it cannot be loaded"):
        tree = ast.parse(text, str(path))
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and node.id == "print":
            raise StageError(f"{path}, line {node.lineno}: print would write among the samples: emit an event")
    with _blaming(path, "it cannot be loaded"):
        exec(compile(tree, str(path), "exec"), namespace)
    return namespace


def _import(name: str, scope: Any = None, local: Any = None, names: Sequence[str] = (), level: int = 0) -> Any:
    if name == "micropython":
        return _MICROPYTHON
    if level or name.partition(".")[0] not in _IMPORTS:
        raise ImportError(f"a board has no {name or 'package'}, only {', '.join(_IMPORTS)}")
    module = __import__(name, scope, local, names)
    # The real decorator would list the user's functions among those that Numba compiles.
    return SimpleNamespace(**vars(viper) | _COMPILER_NAMES) if module is viper else module


def _is_stage(stage: object) -> bool:
    match stage:
        case (kernel, state):
            return callable(kernel) and getattr(state, "typecode", None) == "i"
    return False


@contextmanager
def _blaming(path: Path, what: str) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        line, cause = (error.lineno, error.msg) if isinstance(error, SyntaxError) else (lines and lines[-1], error)
        place = f"{path}, line {line}" if line else path
        raise StageError(f"{place}: {what} ({type(error).__name__}: {cause})") from error
