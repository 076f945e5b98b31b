"""Parsing a card's XML within the limits: 1 MiB, no DTD, no entities, and nothing fetched."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import cast

from lxml import etree

from mediavol.card.documents.kinds import LARGEST, past_prolog, too_large
from mediavol.media.errors import DamagedError, LimitError
from mediavol.media.text.textinput import marked_encoding

Element = etree._Element

_NO_DTD = "the document has a DTD, and the limit is: no DTD, no entities"
_ATTRIBUTES = etree.XPath("@*", smart_strings=False)
_DECLARATION = re.compile(rb"<\?xml[^>]{0,100}?encoding\s*=\s*[\"']([A-Za-z][\w.-]{0,40})[\"']")


def parse(data: bytes, *, salvage: bool = False) -> Element:
    """The root. What is not well-formed raises DamagedError; with `salvage`, only if nothing can be read."""
    if len(data) > LARGEST:
        raise LimitError(too_large("the document"))
    refuse_dtd(data)
    parser = etree.XMLParser(resolve_entities=False, load_dtd=False, no_network=True, recover=salvage)
    try:
        root = etree.fromstring(data, parser)
    except etree.XMLSyntaxError as error:
        reason = re.sub(r",? line \d+, column \d+$", "", error.msg).partition("\n")[0]
        raise DamagedError(f"the XML is not well-formed: {reason}", where=f"line {error.lineno or 1}") from None
    if root is None:
        raise DamagedError("the XML has no root element")
    if root.getroottree().docinfo.internalDTD is not None:  # in an encoding that hid it from `refuse_dtd`
        raise LimitError(_NO_DTD)
    return root


def refuse_dtd(data: bytes) -> None:
    if past_prolog(data).startswith("<!DOCTYPE"):
        raise LimitError(_NO_DTD)


def declared_encoding(data: bytes) -> str:
    """By XML's rules: the byte-order mark, else the declaration, else UTF-8."""
    if declaration := _DECLARATION.match(data):
        with suppress(LookupError, UnicodeError):
            b"<".decode(declaration[1].decode())  # not every codec is one for text
            return codecs.lookup(declaration[1].decode()).name
    return marked_encoding(data) or "utf-8"


def declares_encoding(data: bytes) -> bool:
    return bool(_DECLARATION.match(data.removeprefix(codecs.BOM_UTF8)))


def local_name(element: Element) -> str:
    """Neither namespace nor prefix, since these differ between the schemas' versions."""
    return element.tag.rpartition("}")[2].rpartition(":")[2]


def namespace(element: Element) -> str:
    return element.tag.rpartition("}")[0][1:]


def children(element: Element, name: str | None = None) -> Iterator[Element]:
    return (child for child in element if isinstance(child.tag, str) and name in (None, local_name(child)))


def own_text(element: Element) -> str:
    """All of it, though a comment may divide it, with each run of white space as one blank."""
    return " ".join("".join([element.text or "", *(child.tail or "" for child in element)]).split())


def attributes(element: Element) -> list[tuple[str, str]]:
    """As `items`, which takes quadratic time."""
    names = element.keys()
    values = cast(list[str], _ATTRIBUTES(element)) if names else []
    return list(zip(map(str, names), values, strict=True))


def line(element: Element) -> str:
    return f"line {element.sourceline}"


def insured_id(root: Element) -> str | None:
    """The Versicherten_ID of an NFD, a DPE or the card's personal data; None unless there is just one."""
    ids = {own_text(element) for element in root.iter("{*}Versicherten_ID")}
    return ids.pop() or None if len(ids) == 1 else None


def insured_id_in(data: bytes) -> str | None:
    try:
        return insured_id(parse(data, salvage=True))
    except (DamagedError, LimitError):
        return None
