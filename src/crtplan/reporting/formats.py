"""Writing text and figures to a file, in the format that its extension names."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from crtplan.display import series
from crtplan.errors import InvalidInput
from crtplan.files import same_file, write_atomically
from crtplan.methods.figures import Figure
from crtplan.methods.result import Result
from crtplan.reporting.curves import figures
from crtplan.reporting.documents import Document
from crtplan.reporting.drawing import draw
from crtplan.reporting.fonts import font_warnings, fonts_for
from crtplan.reporting.justification import justification, spelt
from crtplan.reporting.plain_text import plain_text
from crtplan.spec.model import Spec

TEXT = (".md", ".txt")
DOCUMENTS = (".html", ".docx", ".pdf", ".tex")
IMAGES = (".png", ".svg")


def check_destination(path: Path, suffixes: Sequence[str], *specs: Spec) -> str:
    """The format's extension. This is cheap, so a command calls it before any long work."""
    for spec in specs:
        template = spec.report.template and spec._origin.folder / spec.report.template
        if any(each and same_file(path, each) for each in (spec._origin.path, template)):
            raise InvalidInput(
                "this is the spec or its template, and no output overwrites those; choose another name", file=str(path)
            )
    if path.suffix.lower() not in suffixes:
        raise InvalidInput(
            f"the extension sets the format; end the name with {series(list(suffixes), 'or')}", file=str(path)
        )
    return path.suffix.lower()


def write(result: Result, path: Path, *, brief: bool) -> list[str]:
    """Write the justification, and return any warnings."""
    suffix = check_destination(path, TEXT + DOCUMENTS, result.spec)
    drawn = [] if brief or suffix in TEXT else [_respelt(figure, result) for figure in figures(result)]
    return write_markdown(justification(result, brief=brief, figures=drawn), path, result.spec, drawn)


def write_markdown(markdown: str, path: Path, spec: Spec, drawn: Sequence[Figure] = ()) -> list[str]:
    suffix = path.suffix.lower()
    language = "en-GB" if spec.report.spelling == "british" else "en-US"
    named = {f"figure-{number}": figure for number, figure in enumerate(drawn, 1)}
    document = Document(markdown, named, spec.trial.title or "Sample size", language)
    try:
        if suffix in TEXT:
            content = (markdown if suffix == ".md" else plain_text(markdown)).encode()
        elif suffix == ".tex":
            content, images = document.tex()
            _write_images(path.parent, images)
        else:
            content = {".html": document.html, ".docx": document.docx, ".pdf": document.pdf}[suffix]()
        absent = document.characters_without_a_font() if suffix == ".pdf" else set()
    except OSError as error:
        raise InvalidInput(f"cannot be written: {error.strerror or error}".lower(), file=str(path)) from error
    write_atomically(path, content)
    return font_warnings(absent.union(*(fonts_for(figure)[1] for figure in drawn)))


def write_figure(result: Result, figure: Figure, path: Path) -> list[str]:
    suffix = check_destination(path, IMAGES, result.spec)
    write_atomically(path, draw(_respelt(figure, result), suffix[1:]))
    return font_warnings(fonts_for(figure)[1])


def _write_images(folder: Path, images: dict[str, bytes]) -> None:
    for name, image in images.items():
        (folder / name).parent.mkdir(exist_ok=True)
        if not (folder / name).exists():
            write_atomically(folder / name, image, overwrite=False)


def _respelt(figure: Figure, result: Result) -> Figure:
    return replace(figure, x_label=spelt(figure.x_label, result), y_label=spelt(figure.y_label, result))
