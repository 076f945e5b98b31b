"""A card image on disk. Saving rewrites the values that have changed, and nothing else."""

from typing import Any

from mediavol.card import cvc
from mediavol.emulators.card import markup
from mediavol.emulators.card.loading import IMPORTED, Attributes, load
from mediavol.emulators.card.objects import (
    CardObject,
    ObjectSystem,
    Password,
    PublicKey,
    Record,
    RecordFile,
    RegularPassword,
    TransparentFile,
)
from mediavol.media.errors import LimitError, MediaError, from_os_error
from mediavol.media.host.files import ImageFile, StrPath

MAX_SIZE = 4 * 1024 * 1024

_RECORDS = "records"
_State = dict[str, Any]
"""What commands can change of one object, by the names of the image's attributes."""


class ImageStore:
    """Only a `writable` image stays open, and locked."""

    def __init__(self, path: StrPath | ImageFile, *, writable: bool) -> None:
        self._image = ImageFile(path, writable=writable)
        self.name = self._image.name
        try:
            self._original = markup.Document(self._read())
            self.system, self._sources = load(self._original.root)
        except MediaError as error:
            self.close()
            error.where = ", ".join(filter(None, (self.name, error.where)))
            raise
        self._loaded = self._saved = self._states() if writable else {}
        if not writable:
            self.close()

    def _read(self) -> bytes:
        try:
            data = self._image.file.read(MAX_SIZE + 1)
        except OSError as error:
            raise from_os_error(error) from error
        if len(data) > MAX_SIZE:
            raise LimitError(f"the card image is past the limit of {MAX_SIZE >> 20} MiB")
        return data

    def _states(self) -> dict[object, _State]:
        return {item: _state(item) for item in self._sources}

    def save(self) -> None:
        """Does nothing unless the image is writable and the card has changed."""
        if not self._image.writable or (states := self._states()) == self._saved:
            return
        revision = markup.Revision(self._original)
        for item, state in states.items():
            _revise(revision, self._sources[item], self._loaded[item], state)
        try:
            with self._image.replacing() as file:
                file.write(bytes(revision))
        except OSError as error:
            raise from_os_error(error, self.name) from error
        self._saved = states

    def close(self) -> None:
        self._image.close()


def _state(item: object) -> _State:
    state: _State = {}
    if isinstance(item, ObjectSystem):
        state["pointInTime"] = cvc.encode_date(item.point_in_time)
        state[IMPORTED] = ",".join(map(_imported_key, item.imported.values()))
    if isinstance(item, CardObject):
        state["lifeCycleStatus"] = item.life_cycle.name
    if isinstance(item, TransparentFile):
        state |= {"body": item.body, "positionLogicalEndOfFile": item.end}
    if isinstance(item, RecordFile):
        state[_RECORDS] = [_record_state(record) for record in item.records]
    if isinstance(item, Password):
        state["flagEnabled"] = item.enabled
    if isinstance(item, RegularPassword):
        state |= {"secret": item.secret, "retryCounter": item.tries, "pukUsage": item.puk_uses}
        state["transportStatus"] = item.transport.value
    return state


def _imported_key(key: PublicKey) -> str:
    fields = key.anchor, key.identifier, key.point, cvc.encode_flags(key.rights.flags), cvc.encode_date(key.expires)
    return ":".join(map(notation, fields))


def _record_state(record: Record) -> _State:
    return {"recordLifeCycleStatus": record.life_cycle.name, "recordValue": record.value}


def notation(value: bytes | int | str) -> str:
    """A value as an image spells it."""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int):
        value = value.to_bytes(max(1, (value.bit_length() + 7) // 8))
    return value.hex().upper() if isinstance(value, bytes) else value


def _markup(state: _State) -> str:
    return "".join(f'<attribute id="{name}">{notation(value)}</attribute>' for name, value in state.items())


def _revise(revision: markup.Revision, source: Attributes, old: _State, new: _State) -> None:
    changed = {name: value for name, value in new.items() if value != old[name]}
    if not changed:
        return
    if "positionLogicalEndOfFile" in changed:  # the image may have held leftovers behind the old end
        changed["body"] = new["body"]
    if changed.pop(_RECORDS, None) is not None:
        _revise_records(revision, source.owner, old[_RECORDS], new[_RECORDS])
    for name in changed.keys() & source.elements.keys():
        revision.set_text(source.elements[name], notation(changed.pop(name)))
    revision.append(source.holder, [_markup(changed)])


def _revise_records(revision: markup.Revision, file: markup.Element, old: list[_State], new: list[_State]) -> None:
    elements = file.under(_RECORDS, "record")
    for element, before, after in zip(elements, old, new, strict=False):
        _revise(revision, Attributes(element), before, after)
    for element in elements[len(new) :]:
        revision.remove(element)
    added = [f'<record id="{number}">{_markup(state)}</record>' for number, state in enumerate(new, 1)][len(old) :]
    if holder := file.find(_RECORDS):
        revision.append(holder, added)
    else:
        revision.append(file, ["<records>", *added, "</records>"])
