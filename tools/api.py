"""Makes docs/api.md from the docstrings, which are in Google's style. Run `python -m tools.api`."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import griffe

ROOT = Path(__file__).resolve().parent.parent
PAGE = ROOT / "docs" / "api.md"

# What `sternum` exports, in the order of the page, with the public members of each class. Its others are internal.
EXPORTS = {
    "analyze": (),
    "analyze_beats": (),
    "detect_beats": (),
    "read": (),
    "simulate": (),
    "Recording": ("samples", "seconds", "pick"),
    "Result": ("table", "plot", "to_dict"),
    "Stream": ("feed", "finish"),
    "SternumError": (),
}
# What the guides use of `sternum_sim`.
_SUBJECT = ("subject.ecg.synthesize", "subject.heart.Heart", "subject.lungs.Lungs", "subject.Subject")

_HEAD = """\
<!-- Made from the docstrings by `python -m tools.api`. Edit those. -->
# Python API
"""
_SCOPE = """\
Whatever else `sternum` holds is internal, and may change between releases. For signals to try things on, there is
[the synthetic subject](#the-synthetic-subject). The kernels for MicroPython are in [embedding](embedding.md), and the
simulator's further settings in [simulator](simulator.md#from-python).
"""
_PARTS = "Results, recordings and streams hold these. You need not import them."
_FOR_TESTS = "These are in `sternum_sim.subject`. They are for tests and trials, and may change between releases."
_NEVER_CALLED = ("Result", "SternumError", "Subject")  # users only receive these, so they get no signature
_WIDTH = 100  # of a signature
_ARRAYS = {"Floats": "array", "Flags": "array of bool", "Classes": "array of str"}


@cache
def package(name: str = "sternum") -> Any:
    """Read from the source, with nothing imported."""
    folders = [ROOT / "host", ROOT / "simulator"]
    return griffe.load(name, search_paths=folders, docstring_parser="google", allow_inspection=False)


def subject() -> list[Any]:
    return [package("sternum_sim")[name] for name in _SUBJECT]


def exported() -> list[Any]:
    return [package()[name].final_target for name in EXPORTS]


def members(owner: Any) -> list[Any]:
    return [owner[name] for name in EXPORTS.get(owner.name, ())]


def methods(owner: Any) -> list[Any]:
    return [member for member in members(owner) if member.is_function]


@cache
def parts() -> list[Any]:
    """The classes that public fields hold and public methods return, and those in their fields, by name."""
    found: dict[str, Any] = {}
    waiting = [owner for owner in exported() if owner.is_class]
    while waiting:
        owner = waiting.pop()
        hints = [field.annotation for field in fields(owner)] + [method.returns for method in methods(owner)]
        for each in (each for hint in hints for each in _classes_in(hint)):
            if each.name not in (*found, *EXPORTS, "Marks"):  # only `analyze` reads a recording's marks
                found[each.name] = each
                waiting.append(each)
    return [found[name] for name in sorted(found)]


def fields(owner: Any) -> list[Any]:
    if "dataclass" not in owner.labels:
        return []
    return [each for each in owner.attributes.values() if "property" not in each.labels]


def parameters(owner: Any) -> list[Any]:
    return [each for each in owner.parameters if each.name != "self"]


def section(owner: Any, kind: str) -> list[Any]:
    """The entries of one section of its docstring: `parameters`, `attributes`, `returns`, `raises` or `examples`."""
    return [entry for each in _sections(owner) if each.kind.value == kind for entry in each.value]


def page() -> str:
    names = [[f"[`{each.name}`](#{each.name.lower()})", _summary(each)] for each in exported()]
    blocks = [_HEAD, *list(_body(package()))[1:], _table(["Name", "What it is for"], names), _SCOPE]
    for owner in exported():
        blocks += [f"## `{owner.name}`", *_signature(owner, f"sternum.{owner.name}"), *_body(owner)]
        for method in methods(owner):
            blocks += [f"### `{owner.name}.{method.name}`", *_signature(method, method.name), *_body(method)]
    blocks += ["## Parts", _PARTS]
    for part in parts():
        blocks += [f"### `{part.name}`", *_body(part)]
    blocks += ["## The synthetic subject", _FOR_TESTS]
    for each in subject():
        blocks += [f"### `{each.name}`", *_signature(each, each.path), *_body(each)]
    return "\n\n".join(block.strip() for block in blocks) + "\n"


def _classes_in(hint: Any) -> Iterator[Any]:
    for name in hint.iterate(flat=True) if isinstance(hint, griffe.Expr) else ():
        if isinstance(name, griffe.ExprName) and name.canonical_path.startswith("sternum."):
            named = package()[name.canonical_path.removeprefix("sternum.")]
            if named.is_class:
                yield named


def _sections(owner: Any) -> list[Any]:
    return owner.docstring.parse(returns_named_value=False, returns_multiple_items=False) if owner.docstring else []


def _summary(owner: Any) -> str:
    return _prose(owner.docstring.lines[0]).split(". ")[0].rstrip(".")


def _signature(owner: Any, name: str) -> Iterator[str]:
    """Without annotations, since the table below it says what each argument takes."""
    if owner.name in _NEVER_CALLED:
        return
    words: list[str] = []
    for each in parameters(owner):
        if each.kind is griffe.ParameterKind.keyword_only and "*" not in words:
            words.append("*")
        words.append(each.name if each.default is None else f"{each.name}={each.default}".replace("'", '"'))
    lines = [f"{name}("]
    for word in words:
        if len(lines[-1] + word) > _WIDTH:
            lines.append("    ")
        lines[-1] += f"{word}, "
    call = "\n".join(line.rstrip() for line in lines).removesuffix(",")
    yield f"```text\n{call})\n```"


def _body(owner: Any) -> Iterator[str]:
    for each in _sections(owner):
        match each.kind.value:
            case "text":
                yield from _linked(each.value).split("\n\n")
            case "parameters":
                yield _table(["Parameter", "Meaning"], [[f"`{p.name}`", _prose(p.description)] for p in each.value])
            case "attributes":
                rows = [_field(owner[entry.name], entry.description) for entry in each.value]
                rows += [_field(one, one.docstring.value) for one in members(owner) if not one.is_function]
                yield _table(["Field", "Type", "Meaning"], rows)
            case "returns":
                yield from (f"**Returns:** {_prose(entry.description)}" for entry in each.value)
            case "raises":
                yield from (f"**Raises `{entry.annotation}`:** {_prose(entry.description)}" for entry in each.value)
            case "examples":
                yield from (text if kind.value == "text" else f"```pycon\n{text}\n```" for kind, text in each.value)
            case other:
                raise ValueError(f"{owner.path} has a section of {other}, which the page does not show")


def _field(field: Any, meaning: str) -> list[str]:
    hint = re.sub(r"Sequence\[(\w+)]", r"list of \1", str(field.annotation)).replace(" | ", " or ")
    hint = re.sub(r"^NDArray\[.*", "array", re.sub(r"^tuple\[.*", "tuple", hint))
    links = {each.name: f"[{each.name}](#{each.name.lower()})" for each in parts()} | _ARRAYS
    hint = re.sub(r"\w+", lambda word: links.get(word[0], word[0]), hint)
    return [f"`{field.name}`", hint, _prose(meaning) + " Not in JSON." * ("_NOT_IN_JSON" in str(field.value))]


def _prose(text: str) -> str:
    return _linked(" ".join(text.split()))


def _linked(text: str) -> str:
    """A docstring's links start from the top of the repository."""
    return text.replace("](docs/", "](")


def _table(head: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (head, *rows)]
    return "\n".join([lines[0], "|---" * len(head) + "|", *lines[1:]])


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
