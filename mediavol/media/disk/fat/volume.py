"""A FAT12 diskette as a volume."""

from collections.abc import Callable, Container, Iterator, Mapping
from datetime import date
from itertools import groupby
from typing import TYPE_CHECKING, Any

from mediavol.media.chunk import Chunk
from mediavol.media.disk import standards
from mediavol.media.disk.containers.raw import RawImage
from mediavol.media.disk.fat import directory, loading
from mediavol.media.disk.fat.boot import Boot
from mediavol.media.disk.fat.tree import DEEPEST, Node, Tree, too_deep
from mediavol.media.disk.sectors import Flaw, SectorDevice, flaw_runs
from mediavol.media.driver import Medium
from mediavol.media.entry import Entry, Space
from mediavol.media.errors import InvalidInputError, NotFoundError
from mediavol.media.findings import Finding, Report
from mediavol.media.host.files import ImageFile
from mediavol.media.options import OpenOptions, PutOptions
from mediavol.media.payload import Payload

if TYPE_CHECKING:
    from mediavol.media.disk.fat.change import Change
    from mediavol.media.picture import Picture

_ATTRIBUTES = {
    "read-only": directory.READ_ONLY,
    "hidden": directory.HIDDEN,
    "system": directory.SYSTEM,
    "archive": directory.ARCHIVE,
}


class FatMedium(Medium):
    kind = "fat12"
    heeds = ("container", "deleted")

    def __init__(self, device: SectorDevice, boot: Boot, options: OpenOptions) -> None:
        super().__init__(writable=options.writable)
        if options.next:
            raise InvalidInputError(
                "a FAT12 diskette is no volume of a set, so --next does not apply", where=device.name
            )
        self._device, self._boot = device, boot
        self._codepage = _dos_codepage(options.codepage)
        self._progress = options.progress
        self._loaded: Tree | None = None
        if isinstance(device, RawImage):
            loading.place_sectors(device, boot)
        self.container = device.container
        self.volume_id = self._tree.label

    @property
    def _tree(self) -> Tree:
        if self._loaded is None:
            self._loaded = loading.load(self._device, self._boot, self._codepage)
        return self._loaded

    def details(self) -> Mapping[str, Any]:
        boot, geometry = self._tree.boot, self._device.geometry
        serial, label = boot.extension() or (None, b"")
        return {
            "format": next((name for name, each in standards.FAT12.items() if each.geometry == geometry), None),
            **geometry.to_json(),
            "cluster_size": boot.cluster_size,
            "root_entries": boot.root_entries,
            "serial": None if serial is None else f"{serial >> 16:04X}-{serial & 0xFFFF:04X}",
            "boot_label": directory.Fields(label, 0).label(self._codepage) or None,
        }

    def directories(self) -> list[str]:
        return [path for path, node in self._tree.nodes.items() if node.is_directory]

    def entries(self) -> list[Entry]:
        tree, flaws = self._tree, self._device.flaws()
        for finding in (*self._device.damage, *tree.notes, *tree.faults):
            self.notices.add(finding)
        return [node.entry or self._listed(node, flaws) for node in tree.nodes.values() if not node.is_directory]

    def _listed(self, node: Node, flaws: Mapping[int, Flaw]) -> Entry:
        """A file's entry. Its damage goes to the notices."""
        damage = [finding for _, finding in self._runs(node, flaws) if finding] if flaws else []
        for finding in damage:
            self.notices.add(finding)
        fields = node.record.fields
        details = {
            "short_name": node.short,
            "attributes": [name for name, bit in _ATTRIBUTES.items() if fields.attributes & bit],
            "stated_size": fields.size,
        }
        size = min(fields.size, len(node.clusters) * self._tree.boot.cluster_size)
        entry = Entry(node.path, size, fields.modified, node.label, bool(damage or node.doubt), details=details)
        node.entry = entry if self._device.atomic and not entry.damaged else None  # a drive may yet meet a flaw
        return entry

    def _runs(self, node: Node, flaws: Mapping[int, Flaw]) -> Iterator[tuple[list[int], Finding | None]]:
        """A file's sectors in runs, each with its damage. Damage to the end of its chain is a run of none."""
        sectors = self._tree.sectors(node)
        trusted, doubt = node.doubt or (len(node.clusters), None)
        doubted = set(sectors[trusted * self._tree.boot.cluster_sectors :])
        for run, finding in flaw_runs(sectors, flaws, self._device.geometry, node.path):
            for suspect, part in groupby(run, doubted.__contains__):
                yield list(part), finding or (doubt if suspect else None)
        if doubt:
            yield [], doubt

    def chunks(self, entry: Entry) -> Iterator[Chunk]:
        node = self._tree.nodes.get(entry.name)
        if node is None or node.is_directory:
            raise NotFoundError("the file has been removed", where=entry.name)
        return iter(self._read(node))

    def _read(self, node: Node, foreign: Container[int] = ()) -> list[Chunk]:
        """All at once, so that a later change cannot mix two files. `foreign` sectors give zeros."""
        if node.entry and node.entry.size:  # it is known to be whole
            return [Chunk(self._device.content(self._tree.sectors(node))[: node.entry.size])]
        zeros, left, chunks = bytes(self._boot.sector_size), node.record.fields.size, []
        data = {number: self._device.sector(number).data or zeros for number in self._tree.sectors(node)}
        for run, damage in self._runs(node, self._device.flaws()):
            content = b"".join(zeros if number in foreign else data[number] for number in run)
            chunks.append(Chunk(content[:left], damage=damage))
            left -= len(chunks[-1].data)
        return chunks

    def check(self, report: Report) -> None:
        from mediavol.media.disk.fat.check import check

        self._loaded = None if self.writable else self._loaded  # what is written is checked as it reads back
        check(self._tree, report)

    def picture(self) -> "Picture":
        from mediavol.media.disk.fat.check import draw

        return draw(self._tree)

    def space(self) -> Space:
        boot = self._tree.boot
        return Space(
            len(boot.clusters) * boot.cluster_size, len(self._tree.free()) * boot.cluster_size, boot.cluster_size
        )

    def present(self) -> bool:
        return self._device.present()

    def images(self) -> list[ImageFile]:
        return [self._device.image] if self._device.image else []

    def check_name(self, name: str) -> None:
        from mediavol.media.disk.fat import naming

        if name not in self._tree.nodes:
            folder, parts = "", name.split("/")
            for part in parts:
                folder = f"{folder}/{part}" if folder else part
                if folder not in self._tree.nodes:
                    naming.check(part, name)
            if len(parts) > DEEPEST + 1:
                raise too_deep(name)

    def put(self, name: str, payload: Payload, options: PutOptions) -> None:
        self.check_name(name)
        data = payload.read(self._boot.total * self._boot.sector_size)
        self._change(lambda change: change.put(name, data, options), options.force, options.backup)
        self._progress(len(data))
        if options.expires:
            self.notices.about(name).warning(
                "fat.no-expiry", "FAT12 keeps no expiry date, so the file is not protected"
            )

    def remove(self, entry: Entry, options: PutOptions) -> None:
        self._change(lambda change: change.remove(entry.name), options.force, options.backup)

    def rename(self, old: str, new: str, replace: bool) -> None:
        self._change(lambda change: change.rename(old, new, replace))

    def mkdir(self, name: str) -> None:
        self._change(lambda change: change.mkdir(name))

    def rmdir(self, name: str) -> None:
        self._change(lambda change: change.rmdir(name))

    def touch(self, entry: Entry, modified: date) -> None:
        self._change(lambda change: change.touch(entry.name, modified))

    def _change(self, action: Callable[["Change"], None], force: bool = False, backup: str | None = None) -> None:
        from mediavol.media.disk.drives.retry import around_bad_sectors
        from mediavol.media.disk.fat.change import Change
        from mediavol.media.rewriting import keep_backup

        def attempt() -> None:
            nonlocal backup
            change, current = Change(self._tree, force), False
            try:
                action(change)
                if backup and change.old:
                    keep_backup(backup, self._read(change.old), self.notices)
                    backup = None
                current = change.commit()
                self.notices.discard(self._tree.notes)
                if self._boot.record:
                    self._boot = self._tree.boot._replace(
                        record=self._tree.boot.corrected_record() or self._boot.record
                    )
            finally:
                self._loaded = self._loaded if current else None

        if self._device.atomic:
            return attempt()
        return around_bad_sectors(attempt, [self._device], self._tree.boot.sectors(self._tree.free()))

    def close(self) -> None:
        self._device.close()


def _dos_codepage(name: str | None) -> str | None:
    """The code page that the user named, if short names can be in it."""
    if name is None:
        return None
    from mediavol.media.text import codepages

    codepage = codepages.lookup(name)
    if "A1 ".encode(codepage) != b"A1 ":
        raise InvalidInputError(f"names on a FAT diskette cannot be in {codepage}", hint="Try 437 or 850.")
    return codepage
