"""One labelled diskette as it is: its volume label, and each data set's label with its extent."""

from datetime import date
from typing import Any, NamedTuple

from mediavol.media.disk.ibm3740 import labels
from mediavol.media.disk.ibm3740.labels import ERMAP, HDR1, LABEL_SECTORS, LABEL_SIZE, VOL1, Code
from mediavol.media.disk.sectors import Address, Geometry, SectorDevice
from mediavol.media.disk.standards import IBM3740
from mediavol.media.errors import UnsupportedError
from mediavol.media.findings import Finding

_LARGER_SECTORS = ("1", "2", "3")


class Section(NamedTuple):
    """A data set, or the part of it that is on one diskette. `bad` is set if its label was read with an error."""

    diskette: "Diskette"
    address: Address
    code: Code
    text: str
    fields: dict[str, Any]
    bad: bool

    @property
    def name(self) -> str:
        return str(self.fields["name"])

    @property
    def where(self) -> str:
        return self.diskette.place(self.address)

    @property
    def extent(self) -> range:
        """The sectors that it reserves."""
        first, last = (self.diskette.number(self.fields[name]) for name in ("boe", "eoe"))
        return range(0) if first is None or last is None else range(first, last + 1)

    @property
    def used(self) -> range:
        """The sectors up to the end of data; the whole extent if that is not within it."""
        extent, first, end = self.extent, self.diskette.number(self.fields["boe"]), self.end
        if first is None or end is None or (extent and not first <= end <= extent.stop):
            return extent
        return range(first, end)

    @property
    def end(self) -> int | None:
        return self.diskette.number(self.fields["eod"], beyond=True)

    @property
    def protection(self) -> str | None:
        if self.fields["protect"] == "P":
            return "the data set is write-protected"
        expires = self.fields["expires"]
        if expires == date.max:
            return "the data set never expires"
        return f"the data set does not expire until {expires}" if expires and expires > date.today() else None

    @property
    def placeholder(self) -> bool:
        """The empty data set with which the factory reserves the whole diskette."""
        place = [self.fields[name] for name in ("boe", "eoe", "eod")]
        return self.name == "DATA" and place == [labels.FIRST, labels.LAST, labels.FIRST] and not self.protection


class Diskette:
    """`title` tells it from the others of a set. `faults` are label sectors that cannot be read."""

    def __init__(self, device: SectorDevice, codepage: str | None, title: str = "") -> None:
        self.device, self.codepage, self.title = device, codepage, title
        self.faults: list[Finding] = []
        first = device.read(Address(0, 0, labels.VOL1_SECTOR))
        code = labels.code_of(first.data, "VOL1", codepage)
        self.volume: dict[str, Any] = VOL1.parse(code.decode(first.data or b"")) if code else {}
        if first.sound is None:
            self._fault(Address(0, 0, labels.VOL1_SECTOR), "the volume label cannot be read")
        device.geometry = self._geometry()
        self.sections = [section for address in self._label_sectors() for section in self._read_labels(address)]
        self.code = code or (self.sections[0].code if self.sections else Code.of("ebcdic", codepage))

    @property
    def basic(self) -> bool:
        """It has the one side and the sectors of basic exchange."""
        return self.device.geometry[1:] == IBM3740[1:]

    def place(self, address: Address) -> str:
        return f"{self.title}: {address}" if self.title else str(address)

    def number(self, address: Address | None, *, beyond: bool = False) -> int | None:
        """The number of a sector that a label names. `beyond` allows the place behind a track or the diskette."""
        geometry = self.device.geometry
        if address is None or address.head >= geometry.heads or not 0 < address.sector <= geometry.sectors + beyond:
            return None
        number = geometry.number(address)
        return number if number < geometry.total + beyond else None

    def relocations(self) -> list[Address]:
        """The defective sectors that the error map lists, in the order of their records in ERRORSET."""
        data = self.device.read(Address(0, 0, labels.ERMAP_SECTOR)).sound or b""
        if not (code := labels.code_of(data, "ERMAP", self.codepage)):
            return []
        fields, raw = ERMAP.parse(code.decode(data)), data[ERMAP["directory"].span]
        if fields["directory_type"] == "B":  # four bytes each: zero, cylinder, head, sector
            return list(map(Address, raw[1::4], raw[2::4], raw[3::4]))
        places = fields["directory"].split() if fields["directory_type"] == "C" else []
        return [HDR1["boe"].parse(place) for place in places if len(place) == 5 and place.isascii() and place.isdigit()]

    def _geometry(self) -> Geometry:
        """The label tells the sides; the sectors' size is the container's, where that knows it."""
        device, heads = self.device, 2 if self.volume.get("sides") in ("2", "M") else 1
        if not device.linear:
            found = device.geometry if device.geometry.sector_size > LABEL_SIZE else IBM3740
            return found._replace(cylinders=max(IBM3740.cylinders, device.geometry.cylinders), heads=heads)
        if self.volume.get("sector_size") in _LARGER_SECTORS:
            raise UnsupportedError(
                f"its label states sectors of {128 << int(self.volume['sector_size'])} bytes, which take an IMD image",
                where=device.name,
                hint="A raw image of a labelled diskette is read only with sectors of 128 bytes.",
            )
        return device.geometry

    def _label_sectors(self) -> list[Address]:
        second_side = range(1, IBM3740.sectors + 1) if self.device.geometry.heads > 1 else ()
        return [Address(0, 0, sector) for sector in LABEL_SECTORS] + [Address(0, 1, sector) for sector in second_side]

    def _read_labels(self, address: Address) -> list[Section]:
        """A live label may follow any number of deleted or meaningless ones. A sector of 256 bytes holds two."""
        sector, sections = self.device.read(address), []
        if sector.deleted and not sector.bad:
            return []
        if sector.sound is None:
            self._fault(address, "the label sector cannot be read, so a data set may be missing from the list")
        data = sector.data or b""
        for label in (data[:LABEL_SIZE], data[LABEL_SIZE : 2 * LABEL_SIZE]):
            if code := labels.code_of(label, "HDR1", self.codepage):
                text = code.decode(label)
                sections.append(Section(self, address, code, text, HDR1.parse(text), sector.bad))
        return sections

    def _fault(self, address: Address, message: str) -> None:
        self.faults.append(Finding("error", "ibm3740.index-track", message, where=self.place(address)))
