"""The libraries of the `documents` extra, and what to say when they are absent."""

import importlib
import shutil
from contextlib import suppress
from types import ModuleType

from crtplan.errors import InvalidInput


def _missing(name: str) -> InvalidInput:
    return InvalidInput(
        f'this format needs {name}, from the documents extra: run pip install "crtplan[documents]", or in a checkout '
        'pip install ".[documents]". Markdown (.md) and plain text (.txt) work without it'
    )


def library(name: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise _missing(name.partition(".")[0]) from error


def pandoc_path() -> str:
    with suppress(ImportError, OSError):
        import pypandoc

        return str(pypandoc.get_pandoc_path())
    if path := shutil.which("pandoc"):
        return path
    raise _missing("pandoc")
