"""Markdown as plain text, with formulas spelt out and tables in columns."""

import re
import textwrap
import unicodedata
from itertools import zip_longest

from markdown_it import MarkdownIt
from markdown_it.tree import SyntaxTreeNode

_WIDTH = 100
_SYMBOLS = {
    "alpha": "α",
    "gamma": "γ",
    "theta": "θ",
    "lambda": "λ",
    "mu": "μ",
    "xi": "ξ",
    "rho": "ρ",
    "sigma": "σ",
    "phi": "φ",
    "nu": "ν",
    "Phi": "Φ",
    "Sigma": "Σ",
    "sum": "Σ",
    "times": "×",
    "top": "T",
    "pm": "±",
    "left": "",
    "right": "",
    "quad": "  ",
    "qquad": "  ",
    ",": " ",
    "%": "%",
    "lvert": "|",
    "rvert": "|",
}
_SCRIPTS = {
    "^": dict(zip("0123456789-T", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻ᵀ", strict=True)),
    "_": dict(zip("0123456789", "₀₁₂₃₄₅₆₇₈₉", strict=True)),
}


def plain_text(markdown: str) -> str:
    tree = SyntaxTreeNode(MarkdownIt("commonmark").enable("table").parse(markdown))
    return "\n\n".join(filter(None, map(_block, tree.children))) + "\n"


def _block(node: SyntaxTreeNode) -> str:
    if node.type == "table":
        return _table([[_inline(cell) for cell in row.children] for part in node.children for row in part.children])
    if node.type == "heading":
        title = _inline(node)
        return f"{title}\n{('=' if node.tag == 'h1' else '-') * _width(title)}"
    if node.type in ("bullet_list", "ordered_list"):
        marks = ("-" if node.type == "bullet_list" else f"{number}." for number in range(1, len(node.children) + 1))
        return "\n".join(f"{mark} {_block(item)}" for mark, item in zip(marks, node.children, strict=True))
    if node.type != "paragraph":
        return "\n\n".join(map(_block, node.children)) or node.content.rstrip()
    # A paragraph stays on one line, so that it can be pasted into a form.
    if formula := re.fullmatch(r"\$\$(.*)\$\$", node.children[0].content, re.DOTALL):
        return "    " + tex_as_text(formula[1])
    return _inline(node)


def _inline(node: SyntaxTreeNode) -> str:
    if node.type in ("softbreak", "hardbreak") or (node.type == "html_inline" and node.content == "<br>"):
        return "\n"
    return "".join(map(_inline, node.children)) if node.children else node.content


def _width(text: str) -> int:
    return sum(0 if unicodedata.combining(each) else 1 + (unicodedata.east_asian_width(each) in "WF") for each in text)


def _table(rows: list[list[str]]) -> str:
    columns = list(zip(*rows, strict=True))
    widths = [max(len(line) for cell in column for line in cell.split("\n")) or 1 for column in columns]
    while sum(widths) + 2 * len(widths) > _WIDTH and max(widths) > 24:
        widths[widths.index(max(widths))] -= 1

    def wrapped(cell: str, width: int) -> list[str]:
        return [
            part
            for line in cell.split("\n")
            for part in textwrap.wrap(line, width, break_long_words=False, break_on_hyphens=False)
        ]

    lines = [list(zip_longest(*map(wrapped, row, widths), fillvalue="")) for row in rows]
    widths = [max((_width(line[at]) for row in lines for line in row), default=0) for at in range(len(widths))]
    lines.insert(1, [tuple("-" * width for width in widths)])
    padded = (
        (cell + " " * (width - _width(cell)) for cell, width in zip(line, widths, strict=True))
        for row in lines
        for line in row
    )
    return "\n".join("  ".join(cells).rstrip() for cells in padded)


def tex_as_text(tex: str) -> str:
    """The small part of TeX that formulas here use. Any other command shows as its name."""
    tokens = re.findall(r"\\[A-Za-z]+|\\.|.", tex, re.DOTALL)[::-1]

    def bracketed(text: str) -> str:
        return (
            text
            if re.fullmatch(r"[\w.√]+|\([^()]*\)|\|[^|]*\|", text) and not re.fullmatch(r"[a-z]{2,}.*", text)
            else f"({text})"
        )

    def argument() -> str:
        while tokens and tokens[-1] == " ":
            tokens.pop()
        return item().strip() if tokens else ""

    def item() -> str:
        token = tokens.pop()
        if token == "{":
            text = ""
            while tokens and tokens[-1] != "}":
                text += item()
            del tokens[-1:]
            return text
        if token in _SCRIPTS:
            script = argument()
            return (
                "".join(_SCRIPTS[token][each] for each in script)
                if set(script) <= _SCRIPTS[token].keys()
                else token + bracketed(script)
            )
        if token == r"\frac":
            return f"{bracketed(argument())}/{bracketed(argument())}"
        if token in (r"\sqrt", r"\bar", r"\text", r"\mathrm"):
            inner = argument()
            return "√" + bracketed(inner) if token == r"\sqrt" else inner + "\u0304" * (token == r"\bar")
        return _SYMBOLS.get(token[1:], token[1:]) if token.startswith("\\") else token

    text = ""
    while tokens:
        text += item()
    return re.sub(r"(?<=[(\[]) +| +(?=[)\],])", "", re.sub(" +", " ", text)).replace(" - ", " − ").strip()
