"""A form's edit, with what follows from it: keys that lose their use are set aside, and return when they have one."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from crtplan.spec.dotted import overlap, within
from crtplan.web.core import Core, Data, parsed
from crtplan.web.editing import edited, value_at, with_value
from crtplan.web.form import Path, applies, dotted, entries, idle_paths

_ABOUT_OTHER_KEYS = ("sources", "sensitivity")


@dataclass
class Revision:
    """`aside` lasts from one edit to the next. The lists say what this edit did beyond what was asked."""

    core: Core
    text: str
    aside: dict[Path, Any]
    removed: list[str] = field(default_factory=list)
    restored: list[str] = field(default_factory=list)
    filled: list[str] = field(default_factory=list)

    @property
    def data(self) -> Data:
        return parsed(self.text)

    def change(self, changes: Mapping[Path, Any], found: Mapping[str, Any]) -> None:
        """`found` has what the last answer gave, by the name of the key that would give it."""
        before = self.data
        for path, value in changes.items():
            self.text = edited(self.text, path, value)
        earlier, now = self.core.outline(before), self.core.outline(self.data)
        if now is None:
            return
        was_idle = set(idle_paths(earlier, before)) if earlier else set()
        for path in list(idle_paths(now, self.data)):
            if path not in was_idle:
                self._set_aside(path)
        has_new_solve = ("solve",) in changes
        if has_new_solve:
            self._set_aside_what_is_to_be_found(before)
        for path in [path for path in self.aside if path[0] not in _ABOUT_OTHER_KEYS]:
            if applies(now, path) and (has_new_solve or (earlier and not applies(earlier, path))):
                self._restore(path)
        if has_new_solve:
            self._fill_in(found)

    def _faulty(self, data: Data) -> set[str]:
        return {each.path for each in self.core.problems(data) if each.path}

    def _is_sound(self, data: Data, key: str) -> bool:
        return not any(overlap(each, key) for each in self._faulty(data) if not each.startswith(_ABOUT_OTHER_KEYS))

    def _set_aside(self, path: Path) -> None:
        self.removed.append(dotted(path))
        for each in (path, *self._mentions(dotted(path))):
            self.aside[each] = value_at(self.data, each)
            self.text = edited(self.text, each, None)

    def _mentions(self, key: str) -> list[Path]:
        paths = [path for name in _ABOUT_OTHER_KEYS for path in _leaves(self.data.get(name, {}), (name,))]
        return [path for path in paths if within(dotted(path[1:]), key)]

    def _set_aside_what_is_to_be_found(self, before: Data) -> None:
        """A number that the new solve refuses goes, but never a spread that was given with it."""
        newly_faulty = self._faulty(self.data) - self._faulty(before)
        for path in list(_leaves(self.data, ())):
            if isinstance(value_at(self.data, path), int | float):
                key = next((key for key in newly_faulty if within(dotted(path), key)), None)
                if (
                    key
                    and not self._is_sound(self.data, key)
                    and self._is_sound(with_value(self.data, path, None), key)
                ):
                    self._set_aside(path)

    def _restore(self, path: Path) -> None:
        key = dotted(path)
        if value_at(self.data, path) is None and self._is_sound(with_value(self.data, path, self.aside[path]), key):
            mentions = [each for each in self.aside if each[0] in _ABOUT_OTHER_KEYS and within(dotted(each[1:]), key)]
            for each in (path, *mentions):
                self.text = edited(self.text, each, self.aside.pop(each))
            self.restored.append(key)

    def _fill_in(self, found: Mapping[str, Any]) -> None:
        for key in sorted(self._faulty(self.data)):
            path = tuple(key.split("."))
            if path[-1] in found and value_at(self.data, path) is None and not any(map(str.isdecimal, path)):
                value = found[path[-1]]
                if self._is_sound(with_value(self.data, path, value), key):
                    self.text = edited(self.text, path, value)
                    self.filled.append(key)


def _leaves(data: Any, above: Path) -> Iterator[Path]:
    for part, value in entries(data):
        yield from _leaves(value, (*above, part)) if entries(value) else [(*above, part)]
