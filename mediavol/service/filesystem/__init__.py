"""A volume as a read-only fsspec file system, so that pandas and Dask read ``mediavol://NAME::PATH``."""

import errno
import io
import os
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from datetime import datetime
from typing import Any, NoReturn

import fsspec
from fsspec.implementations.local import LocalFileSystem
from fsspec.spec import AbstractFileSystem, make_instance

from mediavol.media.chunk import Chunk
from mediavol.media.content import ContentFile
from mediavol.media.entry import Entry
from mediavol.media.errors import ChangedError, DamagedError, InvalidInputError, NotFoundError
from mediavol.media.host.files import new_file
from mediavol.media.volume import access
from mediavol.service import sources
from mediavol.service.extraction import Form, render
from mediavol.service.filesystem.files import CachedFile, File, read_range

_LOCAL = (None, "file", "local")
_FSSPEC_OPTIONS = ("use_listings_cache", "listings_expiry_time", "max_paths", "asynchronous", "loop")


class MediaFileSystem(AbstractFileSystem):  # type: ignore[misc]
    """The files of the source `fo`: a source string, the URL of an image, or an open binary file.

    With `text`, each record is a line of UTF-8, decoded from `text_encoding`; with `rdw`, it has its
    descriptor word. Damage raises DamagedError unless `salvage` is set. The other options are those of
    `mediavol.open`.
    """

    protocol = "mediavol"
    cachable = False  # a cached instance would outlive its image's content, and keep a card unlocked

    def __init__(
        self,
        fo: Any = "",
        target_protocol: str | None = None,
        target_options: dict[str, Any] | None = None,
        *,
        text: bool = False,
        text_encoding: str | None = None,
        trim: bool = False,
        rdw: bool = False,
        salvage: bool = False,
        **options: Any,
    ) -> None:
        super().__init__(**{name: options.pop(name) for name in _FSSPEC_OPTIONS if name in options})
        if not fo:
            raise InvalidInputError("no source is named", hint="Write mediavol://NAME::PATH, or give fo=PATH.")
        if options.pop("mode", "r") not in ("r", "rb"):
            self._refuse()
        self._form = Form(text or bool(text_encoding), text_encoding, trim, rdw)
        self._salvage = salvage
        self._sizes: dict[tuple[str, int], int] = {}
        following = options.pop("next", ())
        following = [following] if isinstance(following, str | os.PathLike) else following
        with ExitStack() as stack, _missing_as_os_error():
            paths = [_local(image, target_protocol, target_options or {}, stack) for image in (fo, *following)]
            self._volume = sources.open(paths[0], next=paths[1:], **options)
        self._finalizer = weakref.finalize(self, self._volume.close)
        named = {"fo": fo, "next": list(following), "auth": options.get("auth")}
        self._anchored = {key: _absolute(value) for key, value in named.items()} if target_protocol in _LOCAL else {}

    def close(self) -> None:
        """Close the volume now, rather than when this object and its files are no longer used."""
        self._finalizer()

    def __reduce__(self) -> tuple[Any, ...]:
        """The copy opens the source anew, perhaps in a process with another current folder."""
        positional = dict(zip(("fo", "target_protocol", "target_options"), self.storage_args, strict=False))
        return make_instance, (type(self), (), positional | self.storage_options | self._anchored)

    @classmethod
    def _strip_protocol(cls, path: Any) -> Any:
        stripped = super()._strip_protocol(path)
        return stripped if isinstance(stripped, list) else stripped.lstrip("/")

    def ls(self, path: str = "", detail: bool = True, **_: Any) -> list[Any]:
        own = self._find(path)
        if isinstance(own, Entry):
            found = [self._describe(own)]
        else:
            folders = [name for name in self._volume.directories() if name.rpartition("/")[0] == own]
            files = [entry for entry in self._volume.entries(measure=False) if entry.name.rpartition("/")[0] == own]
            found = [*map(_directory, folders), *map(self._describe, files)]
        return found if detail else [item["name"] for item in found]

    def info(self, path: str, **_: Any) -> dict[str, Any]:
        own = self._find(path)
        if not isinstance(own, Entry):
            return _directory(own)
        if self._form != Form() and not own.locked:
            with suppress(DamagedError):  # opening the file will say so
                self._rendered_size(own.name)
        return self._describe(own)

    def modified(self, path: str) -> datetime | None:
        time = self.info(path).get("mtime")
        return None if time is None else datetime.fromtimestamp(time).astimezone()

    def _open(self, path: str, mode: str = "rb", **options: Any) -> io.IOBase:
        if mode != "rb":
            self._refuse()
        content = self._content(path)
        return CachedFile(self, content, **options) if "cache_type" in options else File(self, content)

    def cat_file(self, path: str, start: int | None = None, end: int | None = None, **_: Any) -> bytes:
        with self._content(path) as content:
            if start is None and end is None:
                return content.readall()
            size = content.seek(0, os.SEEK_END)
            return read_range(content, *slice(start, end).indices(size)[:2], size)

    def get(self, rpath: Any, lpath: Any, recursive: bool = False, *args: Any, **options: Any) -> None:
        """fsspec pours a directory of the top level into an existing folder, but copies any other as a subfolder."""
        single = recursive and isinstance(rpath, str) and isinstance(lpath, str | os.PathLike) and "/" not in rpath
        if single and rpath and self.isdir(rpath) and os.path.isdir(lpath):
            rpath, lpath = f"{rpath}/", os.path.join(lpath, self.info(rpath)["name"])
        super().get(rpath, lpath, recursive, *args, **options)

    def get_file(self, rpath: str, lpath: Any, *args: Any, **options: Any) -> None:
        """Leaves no part of a damaged file behind, which ``simplecache::`` would take for all of it."""
        regular = isinstance(lpath, str | os.PathLike) and (os.path.isfile(lpath) or not os.path.exists(lpath))
        with ExitStack() as stack:
            if regular and not (self.isdir(rpath) or options.get("outfile")):
                os.makedirs(os.path.dirname(os.path.abspath(lpath)), exist_ok=True)
                lpath = stack.enter_context(new_file(lpath, force=True))
            super().get_file(rpath, lpath, *args, **options)

    def _content(self, path: str) -> ContentFile:
        own = self._find(path)
        if not isinstance(own, Entry):
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), path)
        with _missing_as_os_error():
            if self._form == Form():
                return access(self._volume).content(own.name, salvage=self._salvage)
            size, version = self._rendered_size(own.name), self._version(own.name)  # meets any damage first
        return ContentFile(own.name, lambda _: (0, self._rendered(version)), lambda: size, False)

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise OSError(errno.EROFS, "mediavol:// is for reading; write with mediavol.open(source, 'w')")

    mkdir = makedirs = rmdir = _rm = cp_file = _refuse

    def _find(self, path: str) -> Entry | str:
        """A file's entry, or a directory's name."""
        name: str = self._strip_protocol(path)
        if not name:
            return name
        with suppress(NotFoundError):
            entry = self._volume.entry(name, measure=False)
            return entry.name if entry.details.get("folder") else entry  # with `deep`, as a library is
        for directory in self._volume.directories():
            if directory.casefold() == name.casefold():
                return directory
        raise FileNotFoundError(errno.ENOENT, "No such file on this volume", name)

    def _describe(self, entry: Entry) -> dict[str, Any]:
        if self._form == Form():
            entry = self._volume.entry(entry.name)
        size = entry.size if self._form == Form() else self._sizes.get(self._version(entry.name))
        return {**entry.to_json(), "size": size, "type": "file", "mtime": entry.timestamp}

    def _rendered(self, version: tuple[str, int]) -> Iterator[Chunk]:
        if self._version(name := version[0]) != version:
            raise ChangedError("it was changed while it was being read", where=name)
        with suppress(DamagedError) if self._salvage else nullcontext():
            yield from map(Chunk, render(self._volume, name, self._form))

    def _rendered_size(self, name: str) -> int:
        if (key := self._version(name)) not in self._sizes:
            self._sizes[key] = sum(len(chunk.data) for chunk in self._rendered(key))
        return self._sizes[key]

    def _version(self, name: str) -> tuple[str, int]:
        return self._volume.entry(name, measure=False).name, access(self._volume).revision


def _directory(name: str) -> dict[str, Any]:
    return {"name": name, "size": 0, "type": "directory"}


def _local(image: Any, protocol: str | None, options: dict[str, Any], stack: ExitStack) -> Any:
    """A source string, or an open file for an image that is not a local one."""
    if hasattr(image, "read"):
        return image
    path: str = os.fspath(image)
    if "://" in path:
        remote, path = fsspec.core.url_to_fs(path, **options)
    else:
        remote = None if protocol in _LOCAL else fsspec.filesystem(protocol, **options)
    if remote is None or isinstance(remote, LocalFileSystem):
        return path
    stack.callback(id, remote)  # a zip file system closes its files once nothing refers to it
    return stack.enter_context(remote.open(path))


def _absolute(source: Any) -> Any:
    if isinstance(source, list):
        return [_absolute(item) for item in source]
    return os.path.abspath(source) if isinstance(source, str | os.PathLike) and os.path.isfile(source) else source


@contextmanager
def _missing_as_os_error() -> Iterator[None]:
    """fsspec and its users look for FileNotFoundError."""
    try:
        yield
    except NotFoundError as error:
        raise FileNotFoundError(errno.ENOENT, error.message, error.where) from error
