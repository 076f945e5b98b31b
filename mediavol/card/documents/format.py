"""The formats ``nfd`` and ``dpe``, on a card or in a loose file."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from mediavol.card.documents.kinds import DPE_DOCUMENT, LARGEST, NFD_DOCUMENT, Kind, root_name
from mediavol.media.entry import Entry
from mediavol.media.findings import Report
from mediavol.media.formats.format import HEAD_SIZE, DataFile, Format, FormatOptions, Table

if TYPE_CHECKING:
    from mediavol.card.documents.reading import Reading


class _CardDocument(Format):
    kind: Kind

    def recognises(self, file: DataFile) -> bool:
        name = root_name(file.head)
        if name is None and len(file.head) == HEAD_SIZE and b"<" in file.head:  # a long comment comes first
            name = root_name(_content(file)[0])
        return name == self.kind.root

    def expects(self, entry: Entry) -> bool:
        return entry.name == f"{self.name.upper()}.xml"

    def check(self, file: DataFile, report: Report, options: FormatOptions) -> None:
        self._read(file).check(report)

    def document(self, file: DataFile, options: FormatOptions) -> dict[str, Any]:
        return self._read(file).to_json()

    def table(self, file: DataFile, options: FormatOptions) -> Table:
        return Table(("section", "entry", "details", "source"), self._read(file).rows())

    def summary(self, file: DataFile, options: FormatOptions) -> Iterator[str | Table]:
        return self._read(file).summary()

    def _read(self, file: DataFile) -> "Reading":
        from mediavol.card.documents.reading import Reading

        data, damaged = _content(file)
        details = file.sibling(file.entry.name).entry.details  # a card tells them once the file has been read
        return Reading(data, self.kind, damaged=damaged, other_person=details.get("other_person"))


def _content(file: DataFile) -> tuple[bytes, bool]:
    """The bytes, up to just past the limit, and whether the medium has damaged them."""
    data, damaged = bytearray(), False
    for chunk in file.chunks():
        data += chunk.data[: LARGEST + 1 - len(data)]
        damaged |= chunk.damage is not None
        if len(data) > LARGEST:
            break
    return bytes(data), damaged


class Nfd(_CardDocument):
    kind = NFD_DOCUMENT
    name = kind.name


class Dpe(_CardDocument):
    kind = DPE_DOCUMENT
    name = kind.name
