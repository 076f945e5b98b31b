"""The two kinds of document, told by their root element without loading an XML parser."""

import re
from dataclasses import dataclass

from mediavol.media.text.textinput import marked_encoding

LARGEST = 1 << 20

_PROLOG = re.compile(r"(?:\s|<\?.*?\?>|<!--.*?-->)*+", re.DOTALL | re.ASCII)
_ROOT = re.compile(r"<(!DOCTYPE\s+)?(?:[^\s<>:/]+:)?([^\s<>:/\[]*)")


@dataclass(frozen=True)
class Kind:
    """`name` is the format's. `body` is the root's child that holds the content, which an NFD's signature covers."""

    name: str
    title: str
    root: str
    body: str
    versions: tuple[str, ...]
    signed: bool

    @property
    def namespace(self) -> str:
        """All of it but the schema's version."""
        return f"http://ws.gematik.de/fa/nfds/{self.root}/"


NFD_DOCUMENT = Kind(
    "nfd", "emergency data", "NFD_Document", "Notfalldaten", ("1.0", "1.1", "1.2", "1.3", "1.4"), signed=True
)
DPE_DOCUMENT = Kind(
    "dpe", "personal declarations", "DPE_Document", "Persoenliche_Erklaerungen", ("1.0", "1.1"), signed=False
)


def too_large(subject: str) -> str:
    return f"{subject} is larger than the limit of 1 MiB"


def past_prolog(data: bytes) -> str:
    """The text from the document type or root element on, decoded just well enough to find its markup."""
    text = data.decode(marked_encoding(data) or "latin-1", "replace").removeprefix("\xef\xbb\xbf")
    prolog = _PROLOG.match(text)
    return text[prolog.end() if prolog else 0 :]


def root_name(data: bytes) -> str | None:
    """The root's name without its prefix; blank if this is no XML; None if the data ends before that is clear."""
    text = past_prolog(data)
    match = _ROOT.match(text)
    if not text or text.startswith(("<!--", "<?")) or (match and match.end() == len(text)):
        return None
    return match[2] if match else ""
