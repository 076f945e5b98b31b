"""What a document must satisfy before it is written to a card."""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from lxml import etree

from mediavol.card.documents import tree
from mediavol.card.documents.kinds import Kind
from mediavol.card.documents.reading import Reading
from mediavol.card.documents.tree import Element
from mediavol.media.errors import DamagedError, InvalidInputError
from mediavol.media.findings import Report

_UNCHANGED = "The card is unchanged."


def admit(data: bytes, kind: Kind, schemas: str | None, report: Report) -> str | None:
    """Gives the document's insured id. What is no reason to refuse goes to `report`, as a warning."""
    try:
        tree.parse(data)
    except DamagedError as error:
        raise InvalidInputError(error.message, where=error.where, hint=_UNCHANGED) from None
    reading = Reading(data, kind)
    for fault in reading.structure_faults():
        raise InvalidInputError(f"it is no {kind.name.upper()}: {fault.message}", hint=_UNCHANGED)
    for fault in reading.character_faults():
        if fault.rule.endswith(".charset"):
            hint = "Replace it, and see that the file is saved in the encoding that it declares."
            raise InvalidInputError(fault.message, where=fault.where, hint=hint)
        report.add(fault)
    if schemas:
        _validate(reading.root, schemas)
    for finding in reading.signature_findings():
        if reading.verdict.state != "verified":
            report.add(replace(finding, severity="warning"))
    return tree.insured_id(reading.root)


def _validate(root: Element, folder: str) -> None:
    if not os.path.isdir(folder):
        raise InvalidInputError("it is no folder", where=folder, hint="--schema takes the folder with gematik's XSDs.")
    path = next(_schemas_for(tree.namespace(root), folder), None)
    if path is None:
        raise InvalidInputError(f"it holds no schema for {tree.namespace(root)}", where=folder, hint=_UNCHANGED)
    try:
        schema = etree.XMLSchema(_load(path))
    except etree.LxmlError as error:
        raise InvalidInputError(f"the schema cannot be used: {error}", where=str(path)) from None
    if not schema.validate(root):
        first = next(iter(schema.error_log))  # type: ignore[call-overload]
        reason = first.message.replace(f"{{{tree.namespace(root)}}}", "")
        raise InvalidInputError(f"not valid against {path.name}: {reason}", where=f"line {first.line}", hint=_UNCHANGED)


def _schemas_for(namespace: str, folder: str) -> Iterator[Path]:
    """The shortest name first, which puts a schema before its "hardened" twin that demands a signature."""
    for path in sorted(Path(folder).rglob("*.[xX][sS][dD]"), key=lambda each: (len(each.name), each)):
        with suppress(etree.XMLSyntaxError, OSError):
            if path.is_file() and _load(path).getroot().get("targetNamespace") == namespace:
                yield path


def _load(path: Path) -> "etree._ElementTree":
    return etree.parse(os.fsencode(path), etree.XMLParser(no_network=True))
