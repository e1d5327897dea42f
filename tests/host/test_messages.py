"""The library names its arguments, and the commands their flags."""

import ast
import re
from pathlib import Path

import pytest

import sternum
from sternum.views.text import with_flags

ONLY_FOR_COMMANDS = {"cli", "views", "device"}


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("give the rate with `fs=`", "give the rate with --fs"),
        ("so `force_fs=12.5` was used, or `channels=`", "so --force-fs 12.5 was used, or --channel"),
        ("use `runtime='cpython'`", "use --runtime cpython"),
        ("run `sternum flash`; fs=3", "run `sternum flash`; fs=3"),
    ],
)
def test_an_argument_is_shown_as_its_flag(message, shown):
    assert with_flags(message) == shown


def test_no_message_of_the_library_names_a_flag():
    root = Path(sternum.__file__).parent
    found = []
    for path in root.rglob("*.py"):
        if path.relative_to(root).parts[0] not in ONLY_FOR_COMMANDS:
            texts = [node.value for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.Constant)]
            found += [(path.name, text) for text in texts if re.search(r"(^| )--[a-z]", str(text))]
    assert not found
