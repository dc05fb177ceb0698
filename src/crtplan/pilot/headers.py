"""Finding the row of column names, and the columns in it."""

from collections import Counter
from collections.abc import Sequence

from crtplan.display import series
from crtplan.errors import InvalidInput
from crtplan.pilot.spelling import folded
from crtplan.pilot.table import Sheet, some
from crtplan.spec.kinds import did_you_mean

HEADER_WITHIN = 200


def names_found(header: Sequence[str], wanted: Sequence[str]) -> int:
    present = set(map(folded, header))
    return sum(folded(name) in present for name in wanted)


def filled_width(cells: Sequence[str]) -> int:
    return len([cell for cell in cells if cell.strip()])


def usual_width(top: Sequence[Sequence[str]]) -> int:
    widths = Counter(width for width in map(filled_width, top) if width)
    return max(widths, key=lambda width: (widths[width], width), default=0)


def header_place(top: Sequence[Sequence[str]], wanted: Sequence[str]) -> int | None:
    """The first row with most of the wanted names, or else the first that is about as wide as the data.

    A title such as "Score by site" may have the names too, just above the header.
    """
    usual, names = usual_width(top), [folded(name) for name in wanted]

    def merit(place: int) -> tuple[int, bool]:
        width = filled_width(top[place])
        present = set(map(folded, top[place])) if width > 1 else set()
        return sum(name in present for name in names), width >= max(usual - 1, min(usual, 2))

    best = max((place for place, cells in enumerate(top) if filled_width(cells)), key=merit, default=None)
    is_title = best is not None and wanted and best + 1 < len(top) and merit(best + 1)[0] == len(wanted)
    return best + 1 if best is not None and is_title else best


def place_of(name: str, sheet: Sheet) -> int:
    matches = [place for place, cell in enumerate(sheet.header) if folded(cell) == folded(name)]
    matches = [place for place in matches if sheet.header[place] == name.strip()] or matches
    if len(matches) > 1:
        raise InvalidInput(f"{len(matches)} columns are called {name}; rename all but one", line=sheet.header_row)
    return matches[0]


def unknown_columns(sheets: Sequence[Sheet], wanted: Sequence[str]) -> InvalidInput:
    nearest = max(sheets, key=lambda sheet: (names_found(sheet.header, wanted), filled_width(sheet.header)))
    header = [cell[:40] for cell in nearest.header if cell]
    absent = [name for name in wanted if not names_found(nearest.header, [name])]
    return InvalidInput(
        f"there is no column called {series(absent, 'or')}; "
        f"the columns are {some(header, 60)}{did_you_mean(absent[0], header)}"
    )
