"""The fenced blocks of a Markdown page."""

from dataclasses import dataclass

from markdown_it import MarkdownIt


@dataclass(frozen=True)
class Block:
    line: int
    language: str
    options: dict[str, str]  # the `name=value` words after the language, which a rendered page does not show
    text: str


def read_blocks(page: str) -> list[Block]:
    """An indented block counts too, with no language."""
    blocks = []
    for token in MarkdownIt().parse(page):
        if token.type in ("fence", "code_block") and token.map:
            language, *words = token.info.split() or [""]
            options = dict(word.split("=", 1) for word in words)
            blocks.append(Block(token.map[0] + 1, language, options, token.content))
    return blocks
