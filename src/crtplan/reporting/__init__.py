"""The justification: Jinja2 text, figures and documents. Its libraries load only when text is asked for."""

import os
import warnings
from pathlib import Path

from crtplan.methods.result import Result


def render(result: Result, *, brief: bool = False) -> str:
    """The sample-size justification in Markdown. `brief` gives the paragraphs alone."""
    from crtplan.reporting.justification import justification
    from crtplan.reporting.markdown import without_marks

    return without_marks(justification(result, brief=brief))


def write_report(result: Result, path: str | os.PathLike[str], *, brief: bool = False) -> None:
    """Write the justification as `.md`, `.txt`, `.html`, `.docx`, `.pdf` or `.tex`, by the file's extension.

    A character that no installed font can show gives a `UserWarning`.
    """
    from crtplan.reporting.formats import write

    for note in write(result, Path(path), brief=brief):
        warnings.warn(note, stacklevel=2)
