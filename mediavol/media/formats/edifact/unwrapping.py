"""Writes out each message of a file as text that ``wrap`` takes, and each object with its filter undone."""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from tempfile import SpooledTemporaryFile
from typing import BinaryIO

from mediavol.media.entry import Names
from mediavol.media.errors import from_os_error
from mediavol.media.findings import Report
from mediavol.media.formats.edifact.checking import check
from mediavol.media.formats.edifact.filters import FILTERS
from mediavol.media.formats.edifact.format import scan
from mediavol.media.formats.edifact.importing import pieces_of
from mediavol.media.formats.edifact.reading.objects import FILE_NAME, attributes, filter_name
from mediavol.media.formats.edifact.reading.parts import Interchange, Message, Package, Parts
from mediavol.media.formats.edifact.segments import ELEMENT, END, REPEAT, Separators, closes
from mediavol.media.formats.format import DataFile
from mediavol.media.host.files import Draft, StrPath, refuse_existing


def unwrap(
    file: DataFile, folder: StrPath, *, encoding: str | None = None, force: bool = False
) -> tuple[list[str], Report]:
    """The paths written, and the file's findings. What its trailer does not prove whole becomes ``NAME.damaged``,
    and so does everything where the medium is damaged.
    """
    report, written = Report(), []
    about = report.about(file.entry.name)
    check(scan(file, encoding, about), about)
    if damage := file.read_out():
        report.error("file.damaged", damage.message, damage.where)
    intact = not (damage or file.entry.damaged)
    try:
        for name, _, _ in () if force else _named(file, encoding):
            refuse_existing(os.path.join(folder, name))
            refuse_existing(os.path.join(folder, f"{name}.damaged"))
        os.makedirs(folder, exist_ok=True)
        for name, interchange, part in _named(file, encoding):
            with Draft(folder) as draft:
                whole = (
                    _message(draft.file, interchange, part) if isinstance(part, Message) else _object(draft.file, part)
                )
                written.append(os.path.join(folder, name if whole and intact else f"{name}.damaged"))
                draft.publish(written[-1], overwrite=force, durable=False)
            if interchange.header.value(11) not in ("", "0"):
                message = "it is a test, which its parts do not show; give --test if you wrap them again"
                about.warning("edifact.envelope", message, interchange.header.where)
            if not whole:
                about.error("file.damaged", f"what could be read is in {name}.damaged")
    except OSError as error:
        raise from_os_error(error, folder) from error
    return written, report


def _named(file: DataFile, encoding: str | None) -> Iterator[tuple[str, Interchange, Message | Package]]:
    """Messages are numbered, so that a shell lists them in their order."""
    names, messages = Names(), 0
    for interchange, part in Parts(scan(file, encoding)):
        if isinstance(part, Message):
            messages += 1
            label = f"{messages:06d}-{part.header.value(2)[:14]}-{part.header.value(1)[:35]}.edi"
        elif isinstance(part, Package):
            header = part.content.header
            label = dict(attributes(header)).get(FILE_NAME) or f"{header.value(1) or 'OBJECT'}.bin"
            if (filter := filter_name(header)) and filter not in FILTERS:
                label += f".{filter.lower()}"
        else:
            continue
        name = names.claim(label, "OBJECT")
        names.claim(f"{name}.damaged", "")
        yield name, interchange, part


def _message(out: BinaryIO, interchange: Interchange, message: Message) -> bool:
    """UTF-8, a segment to a line, with the default separators. What those alone would lose goes first:
    a UNA for repeated elements or a decimal comma, and the group's header if it has a sender of its own.
    """
    decimal = "," if message.header.syntax.separators.decimal == "," else "."
    separators, repeats, last = replace(Separators(), decimal=decimal), False, message.header

    def line(text: str) -> bytes:
        return f"{separators.unmark(text + END)}\n".encode()

    with SpooledTemporaryFile(1 << 20) as body:
        for last in message.segments:
            repeats |= REPEAT in last.text
            body.write(line(last.text))
        if repeats or decimal != ".":
            out.write(f"UNA{separators.advice}\n".encode())
        if message.group and message.group.value(2) not in ("", interchange.header.value(2)):
            out.write(line(ELEMENT.join(message.group.text.split(ELEMENT)[:6])))  # stops short of the password
        body.seek(0)
        out.writelines(pieces_of(body))
    return closes(last, "UNT", last.number - message.header.number + 1, message.header)


def _object(out: BinaryIO, package: Package) -> bool:
    """An object whose filter cannot be undone is kept as it was sent."""
    content = package.content
    with suppress(ValueError):
        out.writelines(content.decoded())
        return content.whole
    out.truncate(out.seek(0))
    out.writelines(content.as_sent())
    return False
