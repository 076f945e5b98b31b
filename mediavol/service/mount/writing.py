"""The FUSE operations of a writable mount."""

import errno
import os
import re
import stat
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from threading import RLock
from typing import Any
from weakref import WeakKeyDictionary

from mediavol.media.entry import VIEWS, Entry
from mediavol.media.errors import BusyError, DeviceError, MediaError, NoMediumError, ReadOnlyError
from mediavol.media.formats.spreadsheet import Dialect
from mediavol.media.options import PutOptions
from mediavol.media.payload import Payload
from mediavol.media.volume import Volume, access
from mediavol.service.mount.binding import identify_caller
from mediavol.service.mount.drafts import Displaced, Draft, check_name, kept_format, store
from mediavol.service.mount.reading import Reading, refusal
from mediavol.service.mount.tree import Folder
from mediavol.service.sources import Slot

_UTIME_NOW, _UTIME_OMIT = (1 << 30) - 1, (1 << 30) - 2  # libfuse 3 passes them on as nanoseconds
_HIDDEN = re.compile(r"\.fuse_hidden[0-9a-f]{16}")


class Writing(Reading):
    """`calling_thread` gives the id of the thread whose request is being answered."""

    OPERATIONS = (
        *Reading.OPERATIONS,
        *("create", "write", "truncate", "flush", "fsync"),
        *("unlink", "rename", "mkdir", "rmdir", "utimens", "chmod", "chown"),
    )

    def __init__(self, slot: Slot, dialect: Dialect, calling_thread: Callable[[], int]) -> None:
        super().__init__(slot, dialect)
        self._calling_thread = calling_thread
        self._drafts: list[Draft] = []
        self._made: WeakKeyDictionary[Volume, set[str]] = WeakKeyDictionary()
        """The files made through this mount, in folded case. Nobody chose their record format."""
        self._hidden: dict[str, Draft] = {}
        """Files that were removed while open, by the names that libfuse has given them."""
        self._displaced: dict[int, Displaced] = {}
        """By calling thread, the file that its present request has hidden."""
        self._lock = RLock()

    def unfinished(self) -> list[str]:
        """The files with changes that have not reached the medium."""
        return [draft.name for draft in self._drafts if draft.pending]

    def getattr(self, path: str, info: Any = None) -> dict[str, int]:
        self._displaced.pop(self._calling_thread(), None)  # a new request has begun
        if (draft := self._draft(path)) and (draft.pending or not draft.stored):
            modified = (draft.modified or datetime.now()).timestamp()
            return self._status(draft.volume, stat.S_IFREG | 0o644, draft.size, modified)
        return super().getattr(path, info)

    def readdir(self, path: str, _handle: int) -> list[str]:
        names = super().readdir(path, _handle)
        return names + [draft.name.rpartition("/")[2] for draft in self._new_in(path)]

    def open(self, path: str, info: Any) -> None:
        draft = self._draft(path)
        if info.flags & os.O_ACCMODE == os.O_RDONLY and not (draft and (draft.pending or not draft.stored)):
            return super().open(path, info)
        draft = self._join(path)
        if info.flags & os.O_TRUNC:
            try:
                draft.truncate(0)
            except MediaError:
                self._leave(draft)
                raise
        return self._hand_out(info, draft.volume, draft)

    def create(self, path: str, _mode: int, info: Any) -> None:
        draft = self._join(path)
        self._hand_out(info, draft.volume, draft)

    def write(self, _path: str, data: bytes, offset: int, info: Any) -> int:
        draft = self._handle(info).content
        assert isinstance(draft, Draft)
        if info.flags & os.O_APPEND:  # the kernel's idea of the end is 0 for a file that was locked
            draft.read_at(0, 0)
            offset = draft.size
        return draft.write_at(offset, data, self._calling_thread())

    def truncate(self, path: str, size: int, _info: Any = None) -> None:
        draft = self._join(path)
        try:
            draft.truncate(size)
            draft.writers.add(self._calling_thread())
        finally:
            self._leave(draft)

    def flush(self, _path: str, info: Any) -> None:
        """Every close of every copy of a descriptor comes here, as when a shell redirects or a child
        starts. Only a close by a process that has written ends the file; `release` does the rest.
        """
        draft = self._handles[info.fh].content
        if not isinstance(draft, Draft):
            return
        caller = identify_caller(self._calling_thread())
        # A writing thread that has ended since is nobody's, so any close counts for it.
        if any(identify_caller(thread).process in (caller.process, 0) for thread in list(draft.writers)):
            if caller.killed:
                draft.abandon(_killed())
            draft.commit()
        elif caller.killed and not draft.writers:
            draft.opener_killed = True  # it may have emptied the file, and died before its first write

    def fsync(self, _path: str, _only_data: int, info: Any) -> None:
        if isinstance(draft := self._handle(info).content, Draft):
            writers = set(draft.writers)
            try:
                draft.commit()
            finally:
                draft.writers |= writers  # so that their `close` tells of a refusal too

    def release(self, _path: str, info: Any) -> None:
        with self._lock:
            draft = self._handles.pop(info.fh).content
        if isinstance(draft, Draft):
            self._leave(draft)

    def unlink(self, path: str) -> None:
        with self._lock:
            if hidden := self._hidden.pop(os.path.basename(path), None):
                self._leave(hidden)
            else:
                self._remove(*self._place(path), self._draft(path))

    def _remove(self, volume: Volume, name: str, draft: Draft | None) -> None:
        if not draft or draft.stored:
            volume.remove(name)
        self._drop(draft)
        self._made.get(volume, set()).discard(name.casefold())

    def _hide(self, path: str, hidden: str) -> None:
        """libfuse renames an open file in place of removing it. It leaves the medium now, and its users keep a copy."""
        (volume, name), entry = self._place(path), self._tree().find(path)
        if isinstance(entry, Entry) and (access(volume).medium.private or volume.entry(name).damaged):
            raise BusyError("it is open, and could not be put back if it were to be replaced in vain")
        draft = self._join(path)
        try:
            draft.load()
            displaced = Displaced(volume, entry) if isinstance(entry, Entry) else None
            self._remove(volume, name, draft)
        except BaseException:
            self._leave(draft)
            raise
        self._hidden[hidden] = draft
        self._displaced |= {self._calling_thread(): displaced} if displaced else {}
        for number, handle in list(self._handles.items()):
            if handle.volume is volume and handle.name == name:
                self._handles[number] = replace(handle, content=draft, name=None)
                draft.users += 1

    def rename(self, old: str, new: str) -> None:
        with self._lock:
            if _HIDDEN.fullmatch(hidden := os.path.basename(new)):
                return self._hide(old, hidden)
            displaced = self._displaced.pop(self._calling_thread(), None)
            try:
                return self._rename(old, new, displaced)
            except MediaError:
                if displaced:
                    displaced.put_back()
                raise

    def _rename(self, old: str, new: str, displaced: Displaced | None) -> None:
        (volume, source), (_, target) = self._place(old), self._place(new)
        draft, made = self._draft(old), self._made.setdefault(volume, set())
        if draft:
            draft.commit()
        fresh = source.casefold() in made
        kept = displaced.kept if displaced else kept_format(volume, self._tree().find(new))
        # Editors and rsync save by renaming a new file over the old one, whose record format has to stay.
        if fresh and kept and target.casefold() not in made:
            options = PutOptions(replace=True, modified=volume.entry(source).modified)
            store(volume, target, kept.records(Payload.of(volume.open(source))), kept.options(options))
            volume.remove(source)
            fresh = False
        else:
            volume.rename(source, target := new[1:] if source == target else target, replace=True)
        made -= {source.casefold(), target.casefold()}
        made |= {target.casefold()} if fresh else set()
        self._follow_renaming(volume, source, target)

    def _follow_renaming(self, volume: Volume, source: str, target: str) -> None:
        for draft in self._current():
            if f"{draft.name}/".startswith(f"{source}/"):
                draft.name = target + draft.name[len(source) :]
        for number, handle in list(self._handles.items()):
            if handle.volume is volume and handle.name and f"{handle.name}/".startswith(f"{source}/"):
                content = access(volume).content(target + handle.name[len(source) :])
                self._handles[number] = replace(handle, content=content, name=content.name)

    def mkdir(self, path: str, _mode: int) -> None:
        volume, name = self._place(path)
        volume.mkdir(name)

    def rmdir(self, path: str) -> None:
        volume, name = self._place(path)
        if self._new_in(path):
            raise refusal(errno.ENOTEMPTY)
        with access(volume).changing() as medium:
            medium.rmdir(name)

    def utimens(self, path: str, times: tuple[int, int] | None = None) -> None:
        moment = times[1] if times else _UTIME_NOW
        if moment == _UTIME_OMIT:
            return
        modified = datetime.now() if moment == _UTIME_NOW else datetime.fromtimestamp(moment // 10**9)
        volume, name = self._place(path)
        if (draft := self._draft(path)) and draft.pending:
            draft.modified = modified
        elif isinstance(self._tree().find(path), Entry):
            with access(volume).changing() as medium:
                medium.touch(volume.entry(name, measure=False), modified)

    def chmod(self, *_: object) -> None:
        """The media have no owners or modes, and `cp -p`, rsync and editors fail if setting them does."""

    chown = chmod

    def _place(self, path: str) -> tuple[Volume, str]:
        """The volume, and the name that a path has or would have on it."""
        tree = self._tree()
        if tree.volume is None:
            raise NoMediumError("there is no medium")
        if path.casefold().split("/")[1] == VIEWS:
            raise ReadOnlyError("views cannot be changed")
        if isinstance(node := tree.find(path), Entry | Folder):
            return tree.volume, node.name
        parent, _, name = path.rpartition("/")
        if not isinstance(folder := tree.find(parent), Folder):
            raise refusal(errno.ENOENT)
        return tree.volume, f"{folder.name}/{name}".lstrip("/")

    def _current(self) -> list[Draft]:
        volume = self._slot.current() if self._drafts else None
        return [draft for draft in self._drafts if draft.volume is volume]

    def _draft(self, path: str) -> Draft | None:
        named = (draft for draft in self._current() if f"/{draft.name}".casefold() == path.casefold())
        return self._hidden.get(os.path.basename(path)) or next(named, None)

    def _new_in(self, path: str) -> list[Draft]:
        folder = path.strip("/").casefold()
        new = [draft for draft in self._current() if not draft.stored]
        return [draft for draft in new if draft.name.rpartition("/")[0].casefold() == folder]

    def _join(self, path: str) -> Draft:
        with self._lock:
            draft = self._draft(path)
            if draft is None:
                volume, name = self._place(path)
                old = self._tree().find(path)
                made = self._made.setdefault(volume, set())
                if not isinstance(old, Entry):
                    old = None
                    check_name(volume, name)
                    made.add(name.casefold())
                self._drafts.append(draft := Draft(volume, name, old, None if name.casefold() in made else old))
            draft.users += 1
            return draft

    def _leave(self, draft: Draft) -> None:
        with self._lock:
            draft.users -= 1
            if draft.users:
                return
            try:
                if draft.pending and draft.opener_killed:
                    raise _killed()
                if draft.pending:
                    draft.commit()
            finally:
                self._drop(draft)
                draft.close()

    def _drop(self, draft: Draft | None) -> None:
        if draft in self._drafts:
            self._drafts.remove(draft)
            draft.detach()


def _killed() -> DeviceError:
    return DeviceError("not written: the program that was writing it has been killed")
