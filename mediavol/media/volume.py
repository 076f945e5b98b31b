"""The public interface: every medium as a set of named files."""

import io
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any, BinaryIO, Self, cast

from mediavol.media.access import Access
from mediavol.media.entry import Entry, Space, all_directories
from mediavol.media.errors import InvalidInputError, NotFoundError
from mediavol.media.findings import Report
from mediavol.media.options import PutOptions
from mediavol.media.payload import Data, Payload


class Volume:
    """A tape, diskette, card or loose file. Safe to use from several threads; close it when done."""

    def __init__(self, access: Access) -> None:
        self._access = access

    @property
    def medium(self) -> str:
        return self._access.medium.kind

    @property
    def container(self) -> str:
        return self._access.medium.container

    @property
    def volume_id(self) -> str | None:
        return self._access.medium.volume_id

    @property
    def writable(self) -> bool:
        return self._access.medium.writable

    @property
    def notices(self) -> Report:
        """What opening, reading and writing have noticed so far."""
        return self._access.medium.notices

    def info(self) -> dict[str, Any]:
        """The volume described in JSON values."""
        with self._access.using() as medium:
            head = {"medium": self.medium, "container": self.container, "volume_id": self.volume_id}
            return {**head, **medium.details()}

    def entries(self, *, measure: bool = True) -> list[Entry]:
        """The files in the medium's order. Without `measure`, a size that takes reading is left None."""
        return self._access.entries(measure)

    def entry(self, name: str, *, measure: bool = True) -> Entry:
        """One file. The name may differ in case where that leaves no doubt."""
        return self._access.entry(name, measure)

    def directories(self) -> list[str]:
        """Every directory, empty ones too, each after its parent."""
        with self._access.using() as medium:
            return all_directories(medium.directories(), self._access.files())

    def open(self, name: str, *, salvage: bool = False) -> BinaryIO:
        """The file's record payloads, joined, as a seekable binary file.

        A read that meets damage raises DamagedError. With `salvage` it gets what could be saved instead.
        """
        return cast(BinaryIO, io.BufferedReader(self._access.content(name, salvage=salvage), 1 << 16))

    def records(self, name: str, *, salvage: bool = False) -> Iterator[bytes]:
        """The file's records. A file that has none comes in pieces of any size.

        Damage raises DamagedError where it is met, or with `salvage` after all that could be saved.
        """
        chunks = self._access.chunks(name, salvage=salvage)
        return (record for chunk in chunks for record in chunk.records())

    def space(self) -> Space | None:
        """The room on the medium, or None if it has no fixed size."""
        with self._access.using() as medium:
            return medium.space()

    def present(self) -> bool:
        """False once the medium has left its drive or reader, even if another has taken its place."""
        return self._access.present()

    def put(
        self,
        name: str,
        data: Data,
        *,
        text: bool = False,
        rdw: bool = False,
        encoding: str | None = None,
        input_encoding: str | None = None,
        **options: Any,
    ) -> None:
        """Store bytes, a binary file, or an iterable of records, whole or not at all.

        With `text` each line of the data becomes a record in `encoding`; with `rdw` the data has a
        descriptor word before each record. The other options are `recfm`, `lrecl`, `blksize`,
        `modified`, `expires`, `replace`, `force`, `schema` and `backup`.
        """
        from mediavol.media import rdw as descriptors
        from mediavol.media import rewriting
        from mediavol.media.text import lines

        settings, payload = PutOptions(**options), Payload.of(data)
        with self._access.changing(name) as medium:
            if not medium.has_records and (text or rdw or settings.recfm or settings.lrecl or settings.blksize):
                raise medium.cannot("keep records, so --text, --rdw, --recfm, --lrecl and --blksize do not apply")
            if text and rdw:
                raise InvalidInputError("--text and --rdw exclude each other")
            if text:
                payload = lines.to_records(payload, encoding or medium.encoding, input_encoding, self.notices)
            elif rdw:
                payload = descriptors.to_records(payload)
            old = self._replaced(name, settings) if medium.has_records else None
            if old and old.recfm:
                put = partial(medium.put, name)
                rewriting.replace_file(old, medium.chunks(old), payload, settings, put, self.notices.about(old.name))
            else:
                medium.put(name, payload, settings)
            if (encoding or input_encoding) and not text:
                message = "the bytes were stored as they are: --encoding and --input-encoding apply only with --text"
                self.notices.about(name).warning("file.option-unused", message)

    def _replaced(self, name: str, settings: PutOptions) -> Entry | None:
        """The file that is being replaced, if no record format has been asked for."""
        if settings.replace and not (settings.recfm or settings.lrecl or settings.blksize):
            with suppress(NotFoundError):
                return self.entry(name, measure=False)
        return None

    def remove(self, name: str, *, force: bool = False, backup: str | None = None) -> None:
        """Remove a file or an empty directory. `force` overrides a protection."""
        with self._access.changing(name) as medium:
            if name.rstrip("/").casefold() in map(str.casefold, self.directories()):
                medium.rmdir(name.rstrip("/"))
            else:
                medium.remove(self.entry(name, measure=False), PutOptions(force=force, backup=backup))

    def rename(self, old: str, new: str, *, replace: bool = False) -> None:
        """Rename or move a file or directory."""
        with self._access.changing(old, new) as medium:
            medium.rename(old, new, replace)

    def mkdir(self, name: str) -> None:
        with self._access.changing() as medium:
            medium.mkdir(name)

    def rmdir(self, name: str) -> None:
        with self._access.changing(name) as medium:
            medium.rmdir(name)

    def close(self) -> None:
        self._access.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def select(volume: Volume, names: Iterable[str]) -> list[Entry]:
    """The files of these names, and those in the folders of these names."""
    files, chosen = volume._access.files(), dict[str, Entry]()
    folders = {folder.casefold() for folder in volume.directories()}
    for name in names:
        if name not in files and (folder := name.rstrip("/").casefold()) in folders:
            chosen |= {own: entry for own, entry in files.items() if own.casefold().startswith(f"{folder}/")}
        else:
            entry = volume.entry(name, measure=False)
            chosen[entry.name] = entry
    return list(chosen.values())


def access(volume: Volume) -> Access:
    """What the formats and the ways in may use besides the public methods."""
    return volume._access
