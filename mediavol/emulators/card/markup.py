"""XML whose elements know their place in the file, so that a value can change and all else stay byte for byte."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from xml.parsers import expat

from mediavol.emulators.card.image import wide_encoding
from mediavol.media.errors import DamagedError, LimitError, UnsupportedError

MAX_DEPTH = 64
MAX_ELEMENTS = 100_000

_BROKEN = "the card image is cut short or broken"
_START_TAG = re.compile(rb"""<(?:[^>"']|"[^"]*"|'[^']*')*+>""")


@dataclass(eq=False, slots=True)
class Element:
    tag: str
    attributes: dict[str, str]
    line: int
    start: int
    """The offset of the start tag."""
    close: int = 0
    """The offset of the end tag, if there is one."""
    pieces: list[str] = field(default_factory=list)
    children: list["Element"] = field(default_factory=list)

    @property
    def text(self) -> str:
        """Without any white space, which means nothing in a card image's values."""
        return "".join("".join(self.pieces).split())

    def find(self, tag: str) -> "Element | None":
        return next((child for child in self.children if child.tag == tag), None)

    def under(self, group: str, tag: str) -> list["Element"]:
        """The `tag` elements inside the child `group`."""
        inner = self.find(group)
        return [child for child in inner.children if child.tag == tag] if inner else []


class _Builder:
    def __init__(self, encoding: str | None) -> None:
        self.open = [Element("", {}, 0, 0)]
        self._count = 0
        self.parser = expat.ParserCreate(encoding)
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = lambda text: self.open[-1].pieces.append(text)
        self.parser.StartDoctypeDeclHandler = self._refuse_dtd

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._count += 1
        if len(self.open) > MAX_DEPTH:
            raise LimitError(f"the card image is past the limit of {MAX_DEPTH} levels of elements")
        if self._count > MAX_ELEMENTS:
            raise LimitError(f"the card image is past the limit of {MAX_ELEMENTS:,} elements")
        element = Element(tag, attributes, self.parser.CurrentLineNumber, self.parser.CurrentByteIndex)
        self.open[-1].children.append(element)
        self.open.append(element)

    def _end(self, _tag: str) -> None:
        self.open.pop().close = self.parser.CurrentByteIndex

    def _refuse_dtd(self, *_: object) -> None:
        raise UnsupportedError("a card image must have no DTD and no entities", hint="Remove its <!DOCTYPE ...>.")


class Document:
    """The offsets of its elements refer to `data`, which is the file itself unless that is in UTF-16."""

    def __init__(self, file: bytes) -> None:
        self._wide = wide_encoding(file)
        builder = _Builder("utf-8" if self._wide else None)
        try:
            self.data = file.decode(self._wide).encode() if self._wide else file
            if b"\0" in self.data[:4]:
                raise LookupError
            builder.parser.Parse(self.data, True)
        except expat.ExpatError as error:
            raise DamagedError(f"{_BROKEN} ({expat.ErrorString(error.code)})", where=f"line {error.lineno}") from None
        except UnicodeDecodeError as error:
            raise DamagedError(f"{_BROKEN} ({error.reason})", where=f"offset {error.start}") from None
        except (LookupError, ValueError):
            raise UnsupportedError("the card image's encoding is not supported", hint="Save it as UTF-8.") from None
        self.root = builder.open[0].children[0]

    def as_file(self, data: bytes) -> bytes:
        return data.decode().encode(self._wide) if self._wide else data


class Revision:
    """Changes to a document. They must not overlap."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._data = document.data
        self._edits: list[tuple[int, int, bytes]] = []

    def set_text(self, element: Element, text: str) -> None:
        """The white space around the old text stays."""
        inside, empty = self._start_tag(element)
        if empty:
            self.append(element, [text])
            return
        old = self._data[inside : element.close]
        start = inside + len(old) - len(old.lstrip())
        self._edits.append((start, start + len(old.strip()), text.encode("ascii")))

    def append(self, element: Element, markup: Iterable[str]) -> None:
        """At most once for an element."""
        inside, empty = self._start_tag(element)
        added = "".join(markup).encode("ascii")
        if added and empty:
            self._edits.append((inside - 2, inside, b">%b</%b>" % (added, element.tag.encode())))
        elif added:
            self._edits.append((element.close, element.close, added))

    def remove(self, element: Element) -> None:
        inside, empty = self._start_tag(element)
        self._edits.append((element.start, inside if empty else self._data.index(b">", element.close) + 1, b""))

    def _start_tag(self, element: Element) -> tuple[int, bool]:
        """Where it ends, and whether it is the whole element."""
        match = _START_TAG.match(self._data, element.start)
        assert match is not None
        return match.end(), match[0].endswith(b"/>")

    def __bytes__(self) -> bytes:
        pieces, position = [], 0
        for start, end, new in sorted(self._edits, key=lambda edit: edit[:2]):
            pieces += [self._data[position:start], new]
            position = end
        return self._document.as_file(b"".join([*pieces, self._data[position:]]))
