"""Replacing a record so that a reader finds the old one, the new one or "write left open", and never a mixture."""

from collections.abc import Callable

from mediavol.card.connection import CardResetError
from mediavol.card.egk.cos import Commands
from mediavol.card.egk.objects import Application, File
from mediavol.card.egk.storage import CLOSED, OPEN, StatusRecord, Stored
from mediavol.media.errors import DeviceError, MediaError, NoMediumError


def read_stored(card: Commands, application: Application) -> Stored:
    return Stored(card.read(application.status), card.read(application.data))


class Replacement:
    """One write, or with an empty record one erasure. `before` sees the old record, and can still call it off.

    `apply` may be called again after a reset; the old record is remembered from the first time.
    """

    def __init__(
        self, card: Commands, application: Application, record: bytes, before: Callable[[Stored], None]
    ) -> None:
        self._card = card
        self._application = application
        self._record = record
        self._before = before
        self._old: Stored | None = None
        self.outcome: str | None = None
        """After a failure, what it has left on the card; None if the card was not touched."""

    def apply(self) -> None:
        """The application's folder is selected, and open for reading and writing."""
        if self._old is None:
            old = read_stored(self._card, self._application)
            self._before(old)
            self._old = old
        self.outcome = "The write may be left open, and then the card gives out no document. Write it again."
        try:
            self._store(self._record)
            self._write(self._application.status, StatusRecord.now(CLOSED).raw)
        except (CardResetError, NoMediumError):
            raise
        except BaseException:  # an interrupt too
            self._restore(self._old)
            raise
        self.outcome = None

    def _store(self, record: bytes) -> None:
        self._card.update(self._application.status, StatusRecord.now(OPEN).raw)
        self._write(self._application.data, record, wipe=True)

    def _write(self, file: File, data: bytes, *, wipe: bool = False) -> None:
        self._card.update(file, data)
        if wipe:
            self._card.erase(file, len(data))
        found = self._card.read(file)
        if found.corrupt or not found.data.startswith(data) or (wipe and any(found.data[len(data) :])):
            raise DeviceError(f"{file.name} does not read back as it was written")

    def _restore(self, old: Stored) -> None:
        try:
            if self._card.read(self._application.data) != old.data:
                self._store(old.data.data)
            if self._card.read(self._application.status) != old.status:
                self._write(self._application.status, old.status.data, wipe=True)
        except MediaError:
            return
        self.outcome = "The old record is back on the card."
