"""The FUSE operations of a writable mount."""

import errno
import os
import stat
from collections.abc import Callable
from datetime import datetime
from threading import RLock
from typing import Any

from mediavol.media.entry import Entry
from mediavol.media.errors import DeviceError, NoMediumError, NotFoundError, ReadOnlyError
from mediavol.media.formats.spreadsheet import Dialect
from mediavol.media.names import VIEWS
from mediavol.media.volume import Volume
from mediavol.service.mount import callers
from mediavol.service.mount.drafts import Draft
from mediavol.service.mount.reading import Handle, Reading, refusal
from mediavol.service.mount.tree import Folder
from mediavol.service.slot import Slot

_UTIME_NOW, _UTIME_OMIT = (1 << 30) - 1, (1 << 30) - 2  # libfuse 3 passes them on as nanoseconds


class Writing(Reading):
    """`calling_thread` gives the id of the thread whose request is being answered."""

    OPERATIONS = (
        *Reading.OPERATIONS,
        *("create", "write", "truncate", "flush", "unlink", "rename", "mkdir", "rmdir", "utimens", "chmod", "chown"),
    )

    def __init__(self, slot: Slot, dialect: Dialect, calling_thread: Callable[[], int]) -> None:
        super().__init__(slot, dialect)
        self._calling_thread = calling_thread
        self._drafts: list[Draft] = []
        self._lock = RLock()

    def unfinished(self) -> list[str]:
        """The files with changes that have not reached the medium."""
        return [draft.name for draft in self._drafts if draft.pending]

    def getattr(self, path: str, info: Any = None) -> dict[str, int]:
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
            draft.truncate(0)
        return self._hand_out(info, Handle(draft.volume, draft))

    def create(self, path: str, _mode: int, info: Any) -> None:
        draft = self._join(path)
        self._hand_out(info, Handle(draft.volume, draft))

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
        caller = callers.identify(self._calling_thread())
        # A writing thread that has ended since is nobody's, so any close counts for it.
        if any(callers.identify(thread).process in (caller.process, 0) for thread in list(draft.writers)):
            if caller.killed:
                draft.abandon(DeviceError("not written: the program that was writing it has been killed"))
            draft.commit()

    def release(self, _path: str, info: Any) -> None:
        draft = self._handles.pop(info.fh).content
        if isinstance(draft, Draft):
            self._leave(draft)

    def unlink(self, path: str) -> None:
        volume, name = self._place(path)
        with self._lock:
            draft = self._draft(path)
            if not draft or draft.stored:
                volume.remove(name)
            self._drop(draft)

    def rename(self, old: str, new: str) -> None:
        (volume, source), (_, target) = self._place(old), self._place(new)
        with self._lock:
            draft, replaced = self._draft(old), self._draft(new)
            if draft:
                draft.commit()
            volume.rename(source, new[1:] if source == target else target, replace=True)
            self._drop(replaced if replaced is not draft else None)
            for moved in self._drafts:
                if f"{moved.name}/".startswith(f"{source}/"):
                    moved.name = target + moved.name[len(source) :]

    def mkdir(self, path: str, _mode: int) -> None:
        volume, name = self._place(path)
        volume.mkdir(name)

    def rmdir(self, path: str) -> None:
        volume, name = self._place(path)
        if self._new_in(path):
            raise refusal(errno.ENOTEMPTY)
        volume.rmdir(name)

    def utimens(self, path: str, times: tuple[int, int] | None = None) -> None:
        moment = times[1] if times else _UTIME_NOW
        if moment == _UTIME_OMIT:
            return
        modified = datetime.now() if moment == _UTIME_NOW else datetime.fromtimestamp(moment // 10**9)
        volume, name = self._place(path)
        if (draft := self._draft(path)) and draft.pending:
            draft.modified = modified
        elif isinstance(self._tree().find(path), Entry):
            volume.touch(name, modified)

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
        return next((draft for draft in self._current() if f"/{draft.name}".casefold() == path.casefold()), None)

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
                if not isinstance(old, Entry):
                    old = None
                    volume.check_name(name)
                self._drafts.append(draft := Draft(volume, name, old))
            draft.users += 1
            return draft

    def _leave(self, draft: Draft) -> None:
        with self._lock:
            draft.users -= 1
            if draft.users:
                return
            try:
                if draft.pending:
                    draft.commit()
            finally:
                self._drop(draft)
                draft.close()

    def _drop(self, draft: Draft | None) -> None:
        if draft in self._drafts:
            self._drafts.remove(draft)
            draft.abandon(NotFoundError("it was removed while it was open"))
