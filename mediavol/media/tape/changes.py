"""Putting, removing and renaming files: what a tape allows, and where on its reels each change goes."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from datetime import date, datetime
from itertools import count, islice

from mediavol.media.errors import (
    AccessDeniedError,
    ExistsError,
    InvalidInputError,
    MediaError,
    NoSpaceError,
    UnsupportedError,
)
from mediavol.media.findings import Finding, Report
from mediavol.media.host.files import name_taken
from mediavol.media.options import OpenOptions, PutOptions
from mediavol.media.payload import Payload
from mediavol.media.rewriting import keep_backup
from mediavol.media.tape import containers
from mediavol.media.tape.containers.frames import BLOCK, MARK
from mediavol.media.tape.containers.image import TapeImage
from mediavol.media.tape.containers.reel import Reel
from mediavol.media.tape.containers.tail import Edit, NewImage
from mediavol.media.tape.labels.ibm_iso import label_code
from mediavol.media.tape.labels.scheme import TM, Scheme, encode_label
from mediavol.media.tape.labels.sections import NEVER, FileLabel, Section
from mediavol.media.tape.reader import Reader
from mediavol.media.tape.records import blocking
from mediavol.media.tape.reelset import DataSet, ReelSet

_LONGEST_LABEL = 512
_MOST_NEW_REELS = 255  # each is an open file until the last is written


class Changes:
    """One change to a set of reels."""

    def __init__(self, reel_set: ReelSet, options: OpenOptions, notices: Report) -> None:
        self._set = reel_set
        self._options = options
        self._notices = notices
        self._files = [file for file in reel_set.files.values() if not file.sections[0].after_end]
        self._edits: list[Edit] = []
        self._changed: dict[int, int] = {}

    def put(self, name: str, payload: Payload, options: PutOptions) -> None:
        reel_set = self._set
        index = max((reel_set.reels.index(one.reel) for file in self._files for one in file.sections), default=0)
        scheme, contents = reel_set.schemes[index], reel_set.contents[index]
        scheme.check_name(name)
        old = self._replaced(name, options)
        if old and old.sections[0].reel is not reel_set.reels[index]:
            raise UnsupportedError("it is not on the last reel given, so it cannot be replaced", where=name)
        self._check_end(index, options.force, old)
        label = self._label(scheme, name, payload, options, old)
        if old:
            self._back_up(old, options.backup)
        old_data = {file.name: file.sections[0].reel for file in reel_set.files.values() if file.sections[0].after_end}
        with self._changing():
            edit = self._edit(index, old.sections[0].start if old else contents.end)
            edit.extend([] if old else [TM] * contents.marks)
            blocks = blocking.blocks(payload, label.form or scheme.record_format(options, payload))
            blocks = blocks if scheme.name_width or edit.start else _unlike_labels(blocks)
            reels = self._reels(index, name, options.force)
            write_file(reels, label, blocks, self._options.capacity, self._options.progress)
        new = next(file for file in reversed(reel_set.files.values()) if not file.sections[0].after_end)
        for note in new.notes():
            self._notices.add(note)
        if lost := [name for name, reel in old_data.items() if reel_set.reels.index(reel) in self._changed]:
            self._notices.warning("tape.overwritten", f"old data after the end was written over: {', '.join(lost)}")
        if not scheme.name_width and new.name != name:
            self._notices.warning("tape.no-labels", f"the tape has no labels, so {name} is on it as {new.name}")

    def remove(self, file: DataSet, options: PutOptions) -> None:
        self._check_last(file, "removed", options.force)
        self._back_up(file, options.backup)
        with self._changing():
            for section in reversed(file.sections):  # so that the first reel is changed first
                index = self._set.reels.index(section.reel)
                alone = self._set.contents[index].sections[0] is section and not section.after_end
                closing = self._set.schemes[index].vacant() if alone else [] if section.after_end else [TM]
                start = 0 if alone and not self._set.schemes[index].name_width else section.start
                self._edit(index, start, shrinking=True).extend(closing)

    def rename(self, file: DataSet, name: str) -> None:
        section = file.sections[0]
        index = self._set.reels.index(section.reel)
        scheme, image = self._set.schemes[index], section.reel.image
        names = {
            at: offset for group in (section.header, section.trailer) if group for at, offset in group.names.items()
        }
        if not names or len(file.sections) > 1 or file.damage():
            raise UnsupportedError("only a sound, labelled file on one reel can be renamed", where=file.name)
        scheme.check_name(name)
        if any(other is not file for other in self._named(name)):
            raise ExistsError(f"there is a file {name!r} already, and on a tape no other can take its place")
        self._check_last(file, "renamed", force=False)
        rests = [at for group in (section.header, section.trailer) if group for at in group.name_rests]
        field = encode_label(name.ljust(scheme.name_width), scheme.codepage)
        with self._changing():
            edit = self._edit(index, section.start)
            for frame in image.frames(section.start):
                if frame.kind is MARK:
                    edit.write(TM)
                elif frame.kind is BLOCK:
                    data, fault = image.load(frame)
                    if fault:
                        raise UnsupportedError(fault.message, where=section.reel.where(frame.position))
                    if frame.position in rests:
                        data = data[:4] + encode_label("00".rjust(65), scheme.codepage) + data[69:]
                    at = names.get(frame.position)
                    edit.write(data if at is None else data[:at] + field + data[at + len(field) :])

    # What is allowed

    def check_name(self, name: str) -> None:
        self._set.schemes[0].check_name(name)
        self._replaced(name, PutOptions(replace=True))

    def _named(self, name: str) -> list[DataSet]:
        """Names differ even where case is ignored."""
        return [
            file
            for file in self._files
            if name.casefold() == file.name.casefold()
            or ((label := file.sections[0].label) and name.casefold() == label.name.casefold())
        ]

    def _replaced(self, name: str, options: PutOptions) -> DataSet | None:
        same = self._named(name)
        if not same or (options.force and not options.replace):
            return None
        if not options.replace:
            raise ExistsError(
                f"there is a file {name!r} already", hint="Give another --name, or --force to replace it."
            )
        self._check_last(same[-1], "replaced", options.force)
        if len(same[-1].sections) > 1:
            raise UnsupportedError("a file on several reels cannot be replaced", where=name, hint="Remove it first.")
        return same[-1]

    def _check_last(self, file: DataSet, done: str, force: bool) -> None:
        last = list(self._set.files.values())[-1]
        if file is not last and not (self._files and file is self._files[-1]):
            raise UnsupportedError(
                f"only the last file of a tape can be {done}, and that is {last.name}", where=file.name
            )
        if force:
            return
        final = file.sections[-1]
        behind = self._set.contents[self._set.reels.index(final.reel)].sections[-1] is not final
        if behind or final.reel.end.size or _has_unframed_bytes(final.reel, final.end):
            raise _old_data(final.reel)
        if any(finding.rule == "tape.missing-reel" for finding in file.damage()):
            raise AccessDeniedError(
                "a part of it is on a reel that was not given", where=file.name, hint="Give --next, or --force."
            )
        label = file.sections[0].label
        if label and label.expires and label.expires > date.today():
            until = "never expires" if label.expires == NEVER else f"does not expire until {label.expires}"
            raise AccessDeniedError(f"the file {until}", where=file.name, hint="Give --force to override that.")

    def _check_end(self, index: int, force: bool, old: DataSet | None) -> None:
        reel, contents = self._set.reels[index], self._set.contents[index]
        live = [section for section in contents.sections if not section.after_end]
        if live and live[-1].continued and not old:
            raise NoSpaceError("its last file goes on on another reel", where=reel.name, hint="Give that with --next.")
        if force:
            return
        if len(live) < len(contents.sections) or reel.end.size or _has_unframed_bytes(reel, contents.end):
            raise _old_data(reel)
        findings = [*contents.findings, *(finding for section in live for finding in _findings(section))]
        if error := next((finding for finding in findings if finding.severity == "error"), None):
            raise AccessDeniedError(
                f"the tape is damaged ({error.where}: {error.message})",
                where=reel.name,
                hint="Extract what it holds and write a new one, or give --force.",
            )

    # Writing

    def _label(
        self, scheme: Scheme, name: str, payload: Payload, options: PutOptions, old: DataSet | None
    ) -> FileLabel:
        if options.expires and not scheme.name_width:
            raise InvalidInputError("a tape without labels cannot hold an expiry date", hint="Leave out --expires.")
        earlier = [label for file in self._files if file is not old and (label := file.sections[0].label)]
        return FileLabel(
            name,
            set_id=(earlier and earlier[-1].set_id) or self._set.schemes[0].volume_id,
            section=1,
            sequence=((earlier and earlier[-1].sequence) or len(earlier)) + 1,
            created=_day(options.modified or date.today()),
            expires=options.expires and _day(options.expires),
            form=scheme.record_format(options, payload),
        )

    def _back_up(self, file: DataSet, path: str | None) -> None:
        if path:
            keep_backup(path, Reader(file, None, self._notices).chunks(), self._notices)

    @contextmanager
    def _changing(self) -> Iterator[None]:
        added = []
        try:
            with transaction() as self._edits:
                yield
            paths = [edit.path for edit in self._edits if isinstance(edit, NewImage)]
            added = [Reel(TapeImage.open(path, writable=True), self._options.progress) for path in paths]
        finally:
            self._set.update(self._changed, added)
        if paths:
            self._notices.warning("tape.new-reel", f"the file goes on in {', '.join(paths)}; read it with --next")
        for edit in self._edits:
            if isinstance(edit, NewImage) and edit.aside:
                self._notices.warning("file.set-aside", f"an earlier {edit.path} has been renamed to {edit.aside}")

    def _edit(self, index: int, position: int, *, shrinking: bool = False) -> Edit:
        self._edits.append(self._set.reels[index].edit(position, shrinking=shrinking))
        self._changed[index] = position
        return self._edits[-1]

    def _reels(self, first: int, name: str, force: bool) -> Iterator[tuple[Scheme, Edit]]:
        reel_set, scheme = self._set, self._set.schemes[first]
        yield scheme, self._edits[0]
        for index in range(first + 1, len(reel_set.reels)):
            if (reel_set.schemes[index].medium, reel_set.schemes[index].labels) != (scheme.medium, scheme.labels):
                raise InvalidInputError(
                    "its labels are of another kind than the set's", where=reel_set.reels[index].name
                )
            self._check_end(index, force, None)
            scheme = reel_set.schemes[index]
            yield scheme, self._edit(index, reel_set.contents[index].end)
        for number in count(len(reel_set.reels) + 1):
            path = reel_set.reels[0].path_of_reel(number)
            if path is None or number > len(reel_set.reels) + _MOST_NEW_REELS:
                raise NoSpaceError("the file needs more reels than there are", hint="Give a larger --capacity.")
            if any(os.path.realpath(path) == reel.image.source.path for reel in reel_set.reels):
                raise ExistsError("the next reel's name is that of an earlier one", where=path)
            scheme = scheme.following(next_volume_id(scheme.volume_id or "", scheme.volume_id_width))
            if (taken := os.path.lexists(path)) and not self._is_leftover(path, scheme, name):
                raise name_taken(path)
            self._edits.append(NewImage(path, containers.choose(path, reel_set.reels[first].container), taken))
            self._edits[-1].extend(scheme.volume_labels())
            yield scheme, self._edits[-1]

    def _is_leftover(self, path: str, scheme: Scheme, name: str) -> bool:
        """Whether the image holds nothing but a later part of this file, as a `put` that was killed leaves it."""
        if not os.path.isfile(path):
            return False
        with suppress(MediaError), TapeImage.open(path) as image:
            found = ReelSet([Reel(image, OpenOptions.progress)], self._options.codepage)
            labels = [section.label for section in found.contents[0].sections]
            later = [bool(label and label.name == name and (label.section or 1) > 1) for label in labels]
            return found.schemes[0].volume_id == scheme.volume_id and later == [True]
        return False


def _unlike_labels(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """The first blocks of a tape tell its labels, so on a tape without any they must not look like one."""
    for block in islice(blocks, 3):
        if len(block) <= _LONGEST_LABEL and label_code(block, None):
            raise InvalidInputError("its first records would be taken for labels", hint="Use a tape with labels.")
        yield block
    yield from blocks


def _day(value: date) -> date:
    return value.date() if isinstance(value, datetime) else value


def _findings(section: Section) -> list[Finding]:
    return [*section.reel.errors(section.data), *section.damage, *section.notes]


def _has_unframed_bytes(reel: Reel, end: int) -> bool:
    """Whether bytes that are no blocks lie behind the closing tape marks."""
    return any(tape_file.faults and tape_file.start > end for tape_file in reel.tape_files)


def _old_data(reel: Reel) -> AccessDeniedError:
    return AccessDeniedError(
        "old data follows the logical end of the tape, and would be lost",
        where=reel.name,
        hint="Extract it first, then give --force.",
    )


@contextmanager
def transaction() -> Iterator[list[Edit]]:
    """Commits the edits, the first of them last, since that one makes the file appear. Any failure undoes all."""
    edits: list[Edit] = []
    try:
        yield edits
        for edit in reversed(edits):
            edit.commit()
    except BaseException:
        with ExitStack() as stack:
            for edit in reversed(edits):
                stack.callback(edit.undo)
        raise


def write_file(
    reels: Iterator[tuple[Scheme, Edit]],
    label: FileLabel,
    blocks: Iterable[bytes],
    capacity: int | None,
    progress: Callable[[int], None],
) -> None:
    """`reels` gives the reel on which the file begins, and further ones for as long as they are asked for."""
    scheme, edit = next(reels)
    limit, count, fill = _begin(scheme, edit, label, capacity), 0, 0
    for block in blocks:
        if fill:
            raise InvalidInputError(f"on a {scheme.medium}, only a file's last block may be short")
        filled = scheme.fill(block)
        while limit is not None and edit.position + edit.framing.room(len(filled)) > limit:
            if not scheme.multi_volume:
                raise _full(f"the file does not fit in {capacity} bytes, and these labels cannot continue it")
            if not count and label.section != 1:
                raise _full(f"a reel of {capacity} bytes has no room for the labels and a block of {len(filled)}")
            edit.extend(scheme.trailer(replace(label, blocks=count), continued=True))
            scheme, edit = next(reels)
            label = replace(label, section=(label.section or 1) + 1)
            limit, count = _begin(scheme, edit, label, capacity), 0
        edit.write(filled)
        count, fill = count + 1, len(filled) - len(block)
        progress(len(block))
    if not count and not scheme.name_width:
        raise InvalidInputError("a tape without labels cannot hold an empty file: two tape marks in a row end it")
    edit.extend(scheme.trailer(replace(label, blocks=count, fill=fill), continued=False))


def _begin(scheme: Scheme, edit: Edit, label: FileLabel, capacity: int | None) -> int | None:
    """Writes the header, and gives the position up to which data leaves room for the trailer."""
    edit.extend(scheme.header(label))
    sizes = (len(item) if isinstance(item, bytes) else 0 for item in scheme.trailer(label, continued=False))
    return None if capacity is None else capacity - sum(map(edit.framing.room, sizes))


def _full(message: str) -> NoSpaceError:
    return NoSpaceError(message, hint="Give a larger --capacity.")


def next_volume_id(previous: str, width: int) -> str:
    """PAY001 is followed by PAY002, and PAY by PAY2. Digits take the place of letters where they must."""
    digits = re.search("[0-9]*$", previous)
    stem, old = (previous[: digits.start()], digits[0]) if digits else (previous, "")
    number = f"{int(old or 1) + 1:0{len(old)}d}"[-width:]
    return stem[: width - len(number)] + number
