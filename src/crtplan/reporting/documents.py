"""HTML, Word, PDF and LaTeX from the justification's Markdown."""

import base64
import hashlib
import html
import io
import json
import re
import tempfile
import unicodedata
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from crtplan.errors import InvalidInput
from crtplan.files import shipped
from crtplan.methods.figures import Figure
from crtplan.reporting import pandoc
from crtplan.reporting.drawing import draw
from crtplan.reporting.extras import library

FIGURE_FOLDER = "crtplan-figures"

_PAGES = {
    "en-GB": ("a4", 11906, 16838),
    "en-US": ("us-letter", 12240, 15840),
}  # Word measures in twentieths of a point.


def _style(name: str) -> str:
    return (shipped("templates") / "styles" / name).read_text(encoding="utf-8")


@dataclass(frozen=True)
class Document:
    markdown: str
    figures: Mapping[str, Figure]
    title: str
    language: str

    def _embedding(self, kind: str, media_type: str) -> pandoc.Node:
        encoded = {name: base64.b64encode(draw(figure, kind)).decode() for name, figure in self.figures.items()}
        return pandoc.read(self.markdown, {name: f"data:{media_type};base64,{data}" for name, data in encoded.items()})

    def html(self) -> bytes:
        def scrolling(node: pandoc.Node) -> pandoc.Node:
            return {"t": "Div", "c": [["", ["scrolls"], []], [node]]} if node["t"] == "Table" else node

        body = pandoc.write(
            pandoc.transformed(self._embedding("svg", "image/svg+xml"), scrolling), "html5", "--mathml"
        ).decode()
        head = (
            '<meta charset="utf-8">\n<meta name="viewport" content="width=device-width, '
            f'initial-scale=1">\n<title>{html.escape(self.title)}</title>'
        )
        page = (
            "<!DOCTYPE html>\n<html "
            f'lang="{self.language}">\n<head>\n{head}\n<style>\n{_style("page.css")}</style>\n</head>'
        )
        return f"{page}\n<body>\n{body}</body>\n</html>\n".encode()

    def docx(self) -> bytes:
        original = pandoc.write(self._embedding("png", "image/png"), "docx", f"--metadata=lang:{self.language}")
        restyled = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(original)) as source, zipfile.ZipFile(restyled, "w") as target:
            for entry in source.infolist():
                content = source.read(entry)
                if entry.filename in ("word/styles.xml", "word/document.xml"):
                    content = self._restyled(content.decode()).encode()
                target.writestr(entry, content)
        return restyled.getvalue()

    def _restyled(self, xml: str) -> str:
        """Our styles in place of pandoc's of the same name, and a page size."""
        for style in re.finditer(r'<w:style [^>]*w:styleId="(\w+)".*?</w:style>', _style("word.xml"), re.DOTALL):
            xml = re.sub(rf'<w:style [^>]*w:styleId="{style[1]}".*?</w:style>', style[0], xml, flags=re.DOTALL)
        _, width, height = _PAGES[self.language]
        margins = " ".join(f'w:{side}="1304"' for side in ("top", "right", "bottom", "left"))
        page = (
            f'<w:sectPr><w:pgSz w:w="{width}" w:h="{height}"/><w:pgMar {margins} w:header="720" w:footer="720" '
            'w:gutter="0"/></w:sectPr>'
        )
        return re.sub(r"<w:sectPr\s*/>|<w:sectPr>.*?</w:sectPr>", page, xml, flags=re.DOTALL)

    def tex(self) -> tuple[bytes, dict[str, bytes]]:
        """The source and its images. An image is named by its content, so it never takes the place of another."""

        def plain_breaks(node: pandoc.Node) -> pandoc.Node:
            """TeX's usual line break would swallow an asterisk that follows it."""
            return {"t": "RawInline", "c": ["latex", r"\newline{}"]} if node["t"] == "LineBreak" else node

        drawn = {name: draw(figure, "png") for name, figure in self.figures.items()}
        paths = {name: f"{FIGURE_FOLDER}/{hashlib.sha256(image).hexdigest()[:16]}.png" for name, image in drawn.items()}
        paper = "a4paper" if self.language == "en-GB" else "letterpaper"
        variables = (f"geometry:{paper},margin=23mm", f"header-includes:{_style('preamble.tex')}")
        tree = pandoc.transformed(pandoc.read(self.markdown, paths), plain_breaks)
        pandoc.write(
            tree, "html5", "--mathml"
        )  # Formulas go into TeX as they are, so first see that they hold no code.
        source = pandoc.write(
            tree,
            "latex",
            "--standalone",
            *(f"--variable={each}" for each in variables),
        )
        return source, {paths[name]: image for name, image in drawn.items()}

    def pdf(self) -> bytes:
        def verbatim(node: pandoc.Node) -> pandoc.Node:
            """As a string, a word is safe from Typst's shorthands, such as -- and curled quotes."""
            if node["t"] == "Str" and not node["c"].isalpha():
                return {"t": "RawInline", "c": ["typst", f"#{_typst_string(node['c'])};"]}
            return node

        paths = {name: f"figure-{number}.svg" for number, name in enumerate(self.figures)}
        tree = pandoc.read(self.markdown, paths)
        body = pandoc.write(pandoc.transformed(tree, verbatim), "typst").decode()
        settings = (
            f"#set document(title: {_typst_string(self.title)}, date: none)\n#set page(paper: "
            f'"{_PAGES[self.language][0]}")\n'
        )
        return _compiled(
            settings + _style("page.typ") + body,
            {paths[name]: draw(figure, "svg") for name, figure in self.figures.items()},
            "pdf",
        )[0]

    def characters_without_a_font(self) -> set[str]:
        """Typst gives no warning, so each doubtful character is set beside one that no font has."""
        beyond_latin = (each for each in set(self.markdown) if each > "ž" and not each.isspace())
        doubtful = sorted(each for each in beyond_latin if unicodedata.category(each) not in ("Cf", "Mn"))
        if not doubtful:
            return set()
        pages = "\n#pagebreak()\n".join(f"#{_typst_string(each)}" for each in ["\U0010fffd", *doubtful])
        absent, *shown = _compiled(f"#set page(width: 2cm, height: 2cm, margin: 2mm)\n{pages}", {}, "png")
        return {each for each, page in zip(doubtful, shown, strict=True) if page == absent}


def _typst_string(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _compiled(source: str, files: Mapping[str, bytes], kind: str) -> list[bytes]:
    typst = library("typst")
    with tempfile.TemporaryDirectory() as folder:
        for name, content in {**files, "main.typ": source.encode()}.items():
            Path(folder, name).write_bytes(content)
        try:
            output = typst.compile(str(Path(folder, "main.typ")), root=folder, format=kind)
        except RuntimeError as error:
            raise InvalidInput(f"Typst could not make the PDF: {error}") from error
    return output if isinstance(output, list) else [output]
