"""A parsed document: its values, its entries in words, and its faults."""

import re
from collections.abc import Iterator
from functools import cached_property
from textwrap import TextWrapper
from typing import TYPE_CHECKING, Any

from mediavol.card.documents import dpe, nfd, tree
from mediavol.card.documents.content import day, joined
from mediavol.card.documents.fields import Reader
from mediavol.card.documents.kinds import DPE_DOCUMENT, NFD_DOCUMENT, Kind
from mediavol.card.documents.required import unmet
from mediavol.media.errors import DamagedError
from mediavol.media.findings import Finding, Report

if TYPE_CHECKING:
    from mediavol.card.documents.signature import Verdict

_MODELS = {NFD_DOCUMENT: nfd.MODEL, DPE_DOCUMENT: dpe.MODEL}
_LATIN_9 = bytes([*b"\t\n\r", *range(0x20, 0x7F), *range(0xA0, 0x100)]).decode("iso8859-15")
_FOREIGN = re.compile(f"[^{re.escape(_LATIN_9)}]")
_INSURED_ID = re.compile("[A-Z][0-9]{9}")
_WIDTH = 100
_OTHER_PERSON = "It may be another person's: its insured id differs from the card's"


class Reading:
    """Of XML that is not well-formed it holds what could be read, and `fault` says what is wrong.

    `other_person` says whether the card that it is on belongs to someone else, where that can be told.
    """

    def __init__(self, data: bytes, kind: Kind, *, damaged: bool = False, other_person: bool | None = None) -> None:
        self._other_person = other_person
        self._data = data
        self._kind = kind
        self._model = _MODELS[kind]
        self.fault: DamagedError | None = None
        try:
            self.root = tree.parse(data)
        except DamagedError as error:
            self.fault, self.root = error, tree.parse(data, salvage=True)
        self.complete = not (damaged or self.fault)
        reader = Reader()
        self._values = reader.read(next(tree.children(self.root, kind.body), self.root), self._model.fields)
        for holder in tree.children(self.root, "SignatureArzt") if kind.signed else ():
            for signature in tree.children(holder, "Signature"):
                reader.pass_over(signature)
        self._leftovers = list(reader.leftovers(self.root, self._model.ignored))
        self._values["other"] = [{"path": each.path, "text": each.text} for each in self._leftovers]

    @cached_property
    def verdict(self) -> "Verdict":
        from mediavol.card.documents.signature import verify

        return verify(self.root)

    def to_json(self) -> dict[str, Any]:
        version = tree.namespace(self.root).removeprefix(f"{self._kind.namespace}v") or None
        signature = {"signature": self.verdict.to_json()} if self._kind.signed else {}
        top = {"warnings": [_OTHER_PERSON] if self._other_person else [], "other_person": self._other_person}
        return {**top, **signature, "schema_version": version, "complete": self.complete, **self._values}

    def rows(self) -> Iterator[tuple[str, str, str, str]]:
        if self._other_person:
            yield "WARNING", _OTHER_PERSON, "", ""
        for section in self._model.sections:
            for row in section.rows(self._values):
                yield section.title, row.entry, row.details, row.source

    def summary(self) -> Iterator[str]:
        if self._other_person:
            yield f"WARNING: {_OTHER_PERSON}"
        yield joined(self._kind.title.capitalize(), day(self._values["updated_date"]), by=" of ")
        if not self.complete:
            yield "DAMAGED: entries may be missing or wrong"
        if self._kind.signed:
            yield f"Signature: {self.verdict.text}"
        # Where something could not be read or placed, an empty section proves nothing.
        nothing = "  none recorded" if self.complete and not self._leftovers else "  none found"
        for section in self._model.sections:
            rows = list(section.rows(self._values))
            if rows or section.always:
                yield from ("", section.title, *([] if rows else [nothing]))
            for row in rows:
                yield from _wrapped(joined(row.entry, row.details, by=": "), "  - ")
                yield from _wrapped(row.source and f"(entered by {row.source})", "    ")

    def check(self, report: Report) -> None:
        name = self._kind.name
        if self.fault:
            report.error(f"{name}.xml", self.fault.message, self.fault.where)
            return
        structure = list(self.structure_faults()) or unmet(self._data, self.root, self._kind)
        for finding in (*structure, *self.character_faults()):
            report.add(finding)
        if not _INSURED_ID.fullmatch(tree.insured_id(self.root) or ""):
            report.error(f"{name}.insured-id", "there must be one Versicherten_ID, of a letter and nine digits")
        for each in self._leftovers:
            report.warning(f"{name}.unknown-entry", f"{each.path} is unknown here, or repeated", each.where)
        for finding in self.signature_findings():
            report.add(finding)

    def structure_faults(self) -> Iterator[Finding]:
        kind, rule = self._kind, f"{self._kind.name}.structure"
        if tree.local_name(self.root) != kind.root:
            yield Finding("error", rule, f"the root element is {tree.local_name(self.root)[:60]}, not {kind.root}")
        elif not tree.namespace(self.root).startswith(kind.namespace):
            yield Finding("error", rule, f"the root element is not in a namespace {kind.namespace}v...")
        elif (count := len(list(tree.children(self.root, kind.body)))) != 1:
            yield Finding("error", rule, f"there are {count} {kind.body} elements, not one")

    def character_faults(self) -> Iterator[Finding]:
        name, encoding = self._kind.name, tree.declared_encoding(self._data)
        if not encoding.startswith("utf") and not self._data.isascii() and _is_utf8(self._data):
            message = f"the text looks like UTF-8 but is declared as {encoding}, so its umlauts are read wrongly"
            yield Finding("warning", f"{name}.encoding", message)
        for node in self.root.iter():
            values = [value for _, value in tree.attributes(node)] if isinstance(node.tag, str) else ()
            if foreign := _FOREIGN.search("".join((node.text or "", node.tail or "", *values))):
                message = f"the character {foreign[0]!r} (U+{ord(foreign[0]):04X}) is not in ISO 8859-15"
                yield Finding("warning", f"{name}.charset", message, where=tree.line(node))

    def signature_findings(self) -> list[Finding]:
        if not self._kind.signed:
            return []
        if not self.verdict.signed:
            return [Finding("warning", "nfd.unsigned", "the NFD is unsigned; a Konnektor expects a doctor's signature")]
        message = f"the {self.verdict.algorithm} signature verifies; the certificate's status is not checked"
        return self.verdict.faults + self.verdict.gaps or [Finding("warning", "nfd.certificate-unchecked", message)]


def _wrapped(text: str, start: str) -> Iterator[str]:
    wrapper = TextWrapper(_WIDTH, start, "    ", break_long_words=False, break_on_hyphens=False)
    for line in text.split("\n"):
        yield from wrapper.wrap(line)
        wrapper.initial_indent = wrapper.subsequent_indent


def _is_utf8(data: bytes) -> bool:
    return data.decode(errors="ignore").encode() == data
