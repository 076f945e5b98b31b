"""Files on the host: written whole or not at all, and by one writer at a time."""

import errno
import fcntl
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from typing import IO, BinaryIO, Self

from mediavol.media.errors import BusyError, ExistsError, InvalidInputError, ReadOnlyError, from_os_error

StrPath = str | os.PathLike[str]


def is_file(source: "StrPath | ImageFile") -> bool:
    """Whether it is a regular file, and no device, pipe or reader."""
    return isinstance(source, ImageFile) or os.path.isfile(source)


def read_head(source: "StrPath | ImageFile", size: int) -> bytes | None:
    """The first bytes of a regular file; None for anything else."""
    if not is_file(source):
        return None
    with ImageFile(source) as image:
        return image.file.read(size)


def refuse_existing(path: StrPath) -> None:
    if os.path.lexists(path):
        raise ExistsError("it exists already", where=os.fspath(path), hint="Give --force to overwrite it.")


def refuse_same(sources: Iterable[StrPath], destination: StrPath) -> None:
    """What is only to be read is never written, not even by force."""
    for source in sources if os.path.exists(destination) else ():
        if os.path.exists(source) and os.path.samefile(source, destination):
            raise InvalidInputError("the source and the destination are the same", where=os.fspath(destination))


def set_aside(path: str) -> str:
    """Rename a file to ``PATH.old``, or ``PATH.old2`` and so on, and return that name."""
    names = (f"{path}.old{number if number > 1 else ''}" for number in count(1))
    os.rename(path, name := next(name for name in names if not os.path.lexists(name)))
    return name


def name_taken(path: str) -> ExistsError:
    """The refusal to write a further volume, whose name the user did not give, over another file."""
    hint = "Move it away, or choose another name for the first volume. --force does not reach it."
    return ExistsError("the next volume would get this name, which another file has", where=path, hint=hint)


class Draft:
    """A hidden file in `folder` that gets its name only when it is complete. Use it in a `with` block."""

    def __init__(self, folder: StrPath, mode: int = 0o666) -> None:
        self._folder = os.fspath(folder) or "."
        self.path = os.path.join(self._folder, f".mediavol-{os.urandom(6).hex()}.part")
        self.file: BinaryIO = open(os.open(self.path, os.O_RDWR | os.O_CREAT | os.O_EXCL, mode), "r+b")  # noqa: SIM115

    def publish(self, path: StrPath, *, overwrite: bool, durable: bool = True) -> None:
        self.file.flush()
        if durable:
            os.fsync(self.file.fileno())
        if not overwrite:
            try:
                os.link(self.path, path)  # unlike a rename, this cannot replace a file that has just appeared
            except OSError:  # it exists, or the file system has no links
                refuse_existing(path)
                overwrite = True
        if overwrite:
            os.replace(self.path, path)
        if durable:
            _sync_folder(self._folder)

    def __enter__(self) -> "Draft":
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):  # a full disk fails the flush once more
            self.file.close()
        with suppress(FileNotFoundError):
            os.unlink(self.path)


def _sync_folder(folder: str) -> None:
    with suppress(OSError):  # not every file system can, and the rename has happened
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def new_file(path: StrPath, *, force: bool = False, mode: int = 0o666) -> Iterator[BinaryIO]:
    """A file that appears under `path` when the block ends without an error, and not before."""
    try:
        if not force:
            refuse_existing(path)
        if os.path.exists(path):
            with ImageFile(path, writable=True) as old, old.replacing() as file:
                yield file
            return
        with Draft(os.path.dirname(path), mode) as draft:
            yield draft.file
            draft.publish(path, overwrite=force)
    except OSError as error:
        raise from_os_error(error, path) from error


class ImageFile:
    """An open image. A writable one is locked against other writers until it is closed."""

    def __init__(self, source: "StrPath | ImageFile", *, writable: bool = False) -> None:
        self.name = str(source) if isinstance(source, ImageFile) else os.fspath(source)
        self.path = "" if isinstance(source, ImageFile) else os.path.realpath(source)
        self.writable = writable
        try:
            if isinstance(source, ImageFile):
                if writable:
                    raise ReadOnlyError("an image that is given as an open file can only be read", where=self.name)
                self.file: BinaryIO = open(os.dup(source.file.fileno()), "rb")  # noqa: SIM115
                self.file.seek(0)
            else:
                self.file = self._open_locked() if writable else open(source, "rb")  # noqa: SIM115
        except OSError as error:
            if writable and error.errno in (errno.EACCES, errno.EROFS):
                raise ReadOnlyError("the file is write-protected", where=self.name) from error
            raise from_os_error(error, self.name) from error
        self.note_state()

    @staticmethod
    def copied(file: IO[bytes], name: str) -> "ImageFile":
        """The rest of any open file, such as a pipe or a zip's member, in a temporary file, since drivers seek."""
        import shutil

        image = TemporaryImage(name)
        try:
            shutil.copyfileobj(file, image.file, 1 << 20)
            image.file.seek(0)
        except BaseException:
            image.close()
            raise
        image.note_state()
        return image

    def __str__(self) -> str:
        return self.name

    def note_state(self) -> None:
        """Take the file as it is now for the known one: on opening, and after a change of our own."""
        self._known = os.fstat(self.file.fileno())

    def overwritten(self) -> bool:
        """Whether another program has written into the open file, so that what was read of it no longer holds."""
        now, known = os.fstat(self.file.fileno()), self._known
        if (now.st_size, now.st_mtime_ns) != (known.st_size, known.st_mtime_ns):
            return True
        # `cp -p` sets the time of modification back. That of change moves on, as it does when the file loses its name.
        return now.st_ctime_ns != known.st_ctime_ns and self._is_at_path() is True

    def replaced(self) -> bool:
        """Whether another file has taken its name. The open one is then still whole, but out of date."""
        return os.fstat(self.file.fileno()).st_ctime_ns != self._known.st_ctime_ns and self._is_at_path() is False

    def _is_at_path(self) -> bool | None:
        try:
            return os.path.samestat(os.fstat(self.file.fileno()), os.stat(self.path))
        except OSError:
            return None

    def _open_locked(self) -> BinaryIO:
        while True:
            mode = os.stat(self.path).st_mode
            if not stat.S_ISREG(mode):
                raise InvalidInputError("it is not a regular file", where=self.name)
            if not mode & 0o222:  # root could write it, but its owner has said no
                raise PermissionError(errno.EACCES, "")
            file = open(self.path, "r+b")  # noqa: SIM115
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                file.close()
                raise BusyError(
                    "another program is writing to it", where=self.name, hint="Try again when that has finished."
                ) from None
            if os.path.samestat(os.fstat(file.fileno()), os.stat(self.path)):
                return file
            file.close()  # the last writer replaced it between our open and our lock

    @contextmanager
    def replacing(self) -> Iterator[BinaryIO]:
        """An empty file that takes the image's place, lock and permissions when the block ends well."""
        old = os.fstat(self.file.fileno())
        with Draft(os.path.dirname(self.path), 0o600) as draft:
            yield draft.file
            with suppress(PermissionError):
                os.fchown(draft.file.fileno(), old.st_uid, old.st_gid)
            with suppress(PermissionError):
                os.fchmod(draft.file.fileno(), stat.S_IMODE(old.st_mode))
            fcntl.flock(draft.file, fcntl.LOCK_EX)
            draft.publish(self.path, overwrite=True)
            self.file, draft.file = draft.file, self.file

    def close(self) -> None:
        self.file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class TemporaryImage(ImageFile):
    """An empty file without a path. Whoever fills it calls `note_state` afterwards."""

    def __init__(self, name: str) -> None:
        import tempfile

        self.name, self.path, self.writable = name, "", False
        self.file = tempfile.TemporaryFile(prefix="mediavol-")  # noqa: SIM115
        self.note_state()


Source = str | ImageFile
"""What a driver opens: a path or the name of a device, or an open file, which it leaves open."""
