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
from mediavol.card.documents.required import unmet
from mediavol.card.documents.tree import Element
from mediavol.media.errors import DamagedError, InvalidInputError
from mediavol.media.findings import Finding, Report
from mediavol.media.options import PutOptions

_UNCHANGED = "The card is unchanged."
_NAMED = 5
_ADVICE = {
    "insured-id": "Check that it is the right card.",
    "declaration": 'Save it in ISO 8859-15, beginning with <?xml version="1.0" encoding="ISO-8859-15"?>.',
    "encoding": "Save it in the encoding that it declares.",
    "version": "Export it in a known version.",
    "missing-entry": "Add what is missing, and sign an NFD anew.",
}


def admit(data: bytes, kind: Kind, card_holder: str | None, options: PutOptions, report: Report) -> None:
    """Refuse the document, or give `report` a warning for each fault that is let through.

    `card_holder` is the card's insured id. A refusal that `force` would lift names all that it would let through.
    """
    try:
        tree.parse(data)
    except DamagedError as error:
        raise InvalidInputError(error.message, where=error.where, hint=_UNCHANGED) from None
    reading = Reading(data, kind)
    for fault in reading.structure_faults():
        raise InvalidInputError(f"it is no {kind.name.upper()}: {fault.message}", hint=_UNCHANGED)
    misread = list(reading.character_faults())
    for fault in misread:
        if fault.rule.endswith(".charset"):
            hint = "Replace it, and see that the file is saved in the encoding that it declares."
            raise InvalidInputError(fault.message, where=fault.where, hint=hint)
    if options.schema:
        _validate(reading.root, options.schema)
    holder = _other_holder(tree.insured_id(reading.root), card_holder)
    objections = [*holder, *misread, *unmet(data, reading.root, kind)]
    if objections and not options.force:
        raise _refusal(objections)
    for objection in objections:
        report.add(objection)
    for finding in reading.signature_findings():
        if reading.verdict.state != "verified":
            report.add(replace(finding, severity="warning"))


def _other_holder(theirs: str | None, ours: str | None) -> Iterator[Finding]:
    if theirs is None or theirs != ours:
        message = f"the document's insured id ({theirs or 'none'}) differs from the card's ({ours or 'unreadable'})"
        yield Finding("warning", "egk.insured-id", message)


def _refusal(objections: list[Finding]) -> InvalidInputError:
    reasons = [each.message + (f" ({each.where})" if each.where else "") for each in objections[:_NAMED]]
    if len(objections) > _NAMED:
        reasons.append(f"and {len(objections) - _NAMED} more, which 'mediavol check' lists")
    advice = dict.fromkeys(_ADVICE[each.rule.partition(".")[2]] for each in objections)
    return InvalidInputError("; ".join(reasons), hint=f"{' '.join(advice)} {_UNCHANGED} --force writes it anyway.")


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
