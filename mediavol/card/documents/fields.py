"""Reads a document by a table of paths, and keeps what the table does not name, so that nothing is lost unseen."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from mediavol.card.documents import tree
from mediavol.card.documents.tree import Element

_XSI = "{http://www.w3.org/2001/XMLSchema-instance}"


@dataclass(frozen=True)
class Group:
    """An object made of the element at `path`, or with `many` a list of them.

    A path's steps are divided by ``/`` and a step's alternatives by ``|``; a last step ``@name`` is an attribute.
    """

    path: str
    fields: Mapping[str, "str | Group"]
    many: bool = False


@dataclass(frozen=True)
class Leftover:
    path: str
    text: str
    where: str


@dataclass
class Reader:
    """Text is None where it is missing or blank."""

    _taken: set[tuple[Element, str | None]] = field(default_factory=set)

    def read(self, element: Element, fields: Mapping[str, str | Group]) -> dict[str, Any]:
        return {
            key: self._group(element, each) if isinstance(each, Group) else self._text(element, each)
            for key, each in fields.items()
        }

    def pass_over(self, element: Element) -> None:
        """Count all of it as read."""
        self._taken.update((inner, name) for inner in element.iter("*") for name in (None, *map(str, inner.attrib)))

    def leftovers(self, element: Element, ignored: frozenset[str], path: str = "") -> Iterator[Leftover]:
        """The texts and attributes that were not read, less the `ignored` attributes."""
        if (element, None) not in self._taken and (text := tree.own_text(element)):
            yield Leftover(path.rstrip("/") or tree.local_name(element), text, tree.line(element))
        for name, value in tree.attributes(element):
            if (element, name) not in self._taken and name not in ignored and not name.startswith(_XSI) and value:
                yield Leftover(f"{_tail(path)}@{name.rpartition('}')[2]}", value, tree.line(element))
        for child in tree.children(element):
            yield from self.leftovers(child, ignored, f"{_tail(path)}{tree.local_name(child)}/")

    def _group(self, element: Element, group: Group) -> Any:
        found = (self.read(each, group.fields) for each in _at(element, group.path))
        return list(found) if group.many else next(found, None)

    def _text(self, element: Element, path: str) -> str | None:
        steps, _, attribute = path.partition("@")
        found = next(_at(element, steps.rstrip("/")), None)
        if found is None:
            return None
        self._taken.add((found, attribute or None))
        return (" ".join(found.get(attribute, "").split()) if attribute else tree.own_text(found)) or None


def _at(element: Element, path: str) -> Iterator[Element]:
    if not path:
        yield element
        return
    step, _, rest = path.partition("/")
    names = step.split("|")
    for child in tree.children(element):
        if tree.local_name(child) in names:
            yield from _at(child, rest)


def _tail(path: str) -> str:
    """Enough of a path to find the place. All of a deep one, again for each leaf, would be out of proportion."""
    return path if len(path) <= 120 else f"...{path[-117:]}"
