"""The FUSE operations that only read."""

import ctypes
import errno
import json
import os
import stat
import time
from dataclasses import dataclass
from itertools import count
from typing import Any, Protocol
from weakref import WeakValueDictionary

from mediavol.media.chunk import Bytes
from mediavol.media.driver import Medium
from mediavol.media.entry import Entry, Space
from mediavol.media.errors import NoMediumError
from mediavol.media.formats.spreadsheet import Dialect
from mediavol.media.volume import Volume, access
from mediavol.service.mount.tree import Folder, Node, Tree
from mediavol.service.mount.views import View
from mediavol.service.sources import Slot

_ATTRIBUTE = "user.mediavol."


class Readable(Protocol):
    def read_at(self, offset: int, size: int) -> Bytes: ...


@dataclass(frozen=True)
class Handle:
    """An open file. `cached_size` is set where reads go through the kernel's page cache."""

    volume: Volume
    medium: Medium
    content: Readable
    cached_size: int | None = None
    name: str | None = None
    """Set where `content` reads a file of the volume."""


def refusal(code: int) -> OSError:
    """An answer that needs no reason on standard error."""
    return OSError(code, os.strerror(code))


class Reading:
    """Paths start with a slash, and `info` is libfuse's fuse_file_info."""

    OPERATIONS: tuple[str, ...] = ("getattr", "readdir", "open", "read", "release", "statfs", "listxattr", "getxattr")

    def __init__(self, slot: Slot, dialect: Dialect) -> None:
        self._slot = slot
        self._dialect = dialect
        self._last_tree = Tree(None, dialect)
        self._handles: dict[int, Handle] = {}
        self._described: WeakValueDictionary[str, Medium] = WeakValueDictionary()
        """By path, the medium from which the kernel has the file's size."""
        self._numbers = count(1)
        self._started = time.time()

    def getattr(self, path: str, info: Any = None) -> dict[str, int]:
        if info:
            self._handle(info)
        tree, node = self._find(path)
        volume = tree.volume
        if isinstance(node, View):
            return self._status(volume, stat.S_IFREG | 0o444, node.size)
        if isinstance(node, Folder):
            return self._status(volume, stat.S_IFDIR | 0o755, 0)
        assert volume and tree.medium
        entry, self._described[path] = volume.entry(node.name), tree.medium
        return self._status(volume, stat.S_IFREG | 0o644, entry.size or 0, entry.timestamp)

    def readdir(self, path: str, _handle: int) -> list[str]:
        _, folder = self._find(path)
        if not isinstance(folder, Folder):
            raise refusal(errno.ENOTDIR)
        return [".", "..", *(name for name, _ in folder.children().values())]

    def open(self, path: str, info: Any) -> None:
        tree, node = self._find(path)
        if isinstance(node, Folder) or tree.volume is None:
            raise refusal(errno.EISDIR)
        if isinstance(node, View):
            node.make()
            return self._hand_out(info, tree.volume, node)
        if self._described.get(path) is not tree.medium:
            raise refusal(errno.ESTALE)  # the kernel then asks for the size again, and tries once more
        content, entry = access(tree.volume).content(node.name), tree.volume.entry(node.name)
        # The cache would outlive a card, and would never ask beyond the end of a file that is cut off.
        # And it would give the new bytes to those who opened the file before the image changed.
        earlier = any(handle.medium is not tree.medium for handle in list(self._handles.values()))
        uncached = access(tree.volume).medium.private or entry.damaged or earlier
        return self._hand_out(info, tree.volume, content, None if uncached else entry.size, entry.name)

    def read(self, _path: str, size: int, offset: int, info: Any) -> object:
        handle = self._handle(info)
        data = handle.content.read_at(offset, size)
        if len(data) < size and offset + len(data) < (handle.cached_size or 0):
            handle.content.read_at(offset + len(data), 1)  # raises the damage
            raise refusal(errno.EIO)  # the cache would take a short read for the end of the file
        if isinstance(data, bytes) or memoryview(data).readonly:
            return bytes(data)
        return (ctypes.c_char * len(data)).from_buffer(data)  # the binding copies from this as it does from bytes

    def release(self, _path: str, info: Any) -> None:
        del self._handles[info.fh]

    def statfs(self, _path: str) -> dict[str, int]:
        volume = self._slot.current()
        space = (volume.space() or self._host_space(volume)) if volume else Space(0, 0)
        free = space.free // space.unit
        sizes = {"f_bsize": space.unit, "f_frsize": space.unit, "f_namemax": 255}
        return {**sizes, "f_blocks": space.total // space.unit, "f_bfree": free, "f_bavail": free}

    def listxattr(self, path: str) -> list[str]:
        return [_ATTRIBUTE + key for key in self._attributes(path)]

    def getxattr(self, path: str, name: str, _position: int = 0) -> bytes:
        value = self._attributes(path).get(name.removeprefix(_ATTRIBUTE)) if name.startswith(_ATTRIBUTE) else None
        if value is None:
            raise refusal(errno.ENODATA)
        return (value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)).encode(errors="replace")

    def _attributes(self, path: str) -> dict[str, Any]:
        tree, node = self._find(path)
        values = {}
        if tree.volume and node is tree.root:
            values = tree.volume.info()
        elif tree.volume and isinstance(node, Entry):
            values = tree.volume.entry(node.name).to_json()
        return {key: value for key, value in values.items() if value is not None}

    def _host_space(self, volume: Volume) -> Space:
        """An image without a fixed size can grow as far as the host's disk lets it."""
        if not os.path.isfile(self._slot.source):
            return Space(0, 0)
        host = os.statvfs(self._slot.source)
        free = host.f_bavail * host.f_frsize if volume.writable else 0
        return Space(os.path.getsize(self._slot.source) + free + 511, free)

    def _tree(self) -> Tree:
        tree, volume = self._last_tree, self._slot.current()
        if volume:
            access(volume).files()  # follows another program's change
        if tree.volume is not volume or (volume and tree.revision != access(volume).revision):
            tree = self._last_tree = Tree(volume, self._dialect)
        return tree

    def _find(self, path: str) -> tuple[Tree, Node]:
        tree = self._tree()
        node = tree.find(path)
        if node is None:
            raise refusal(errno.ENOENT)
        return tree, node

    def _hand_out(
        self, info: Any, volume: Volume, content: Readable, size: int | None = None, name: str | None = None
    ) -> None:
        handle = Handle(volume, access(volume).medium, content, size, name)
        info.fh, info.direct_io = next(self._numbers), handle.cached_size is None
        self._handles[info.fh] = handle

    def _handle(self, info: Any) -> Handle:
        handle = self._handles[info.fh]
        if handle.medium is not self._tree().medium:
            raise NoMediumError("the medium has been taken out, or another program has changed it")
        return handle

    def _status(self, volume: Volume | None, mode: int, size: int, modified: float | None = None) -> dict[str, int]:
        if not (volume and volume.writable):
            mode &= ~0o222
        if not volume or access(volume).medium.private:
            mode &= ~0o077
        moment = int(self._started if modified is None else modified) * 10**9
        return {
            "st_mode": mode,
            "st_nlink": 1,
            "st_size": size,
            "st_blocks": (size + 511) // 512,
            "st_uid": os.getuid(),
            "st_gid": os.getgid(),
            **dict.fromkeys(("st_atime", "st_mtime", "st_ctime"), moment),
        }
