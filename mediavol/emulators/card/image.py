"""Telling a card image from other files."""

import codecs
import re

from mediavol.media.host.files import ImageFile, StrPath, read_head

_HEAD = 64 * 1024
_ROOT = re.compile(
    rb"""(?:\xef\xbb\xbf)? (?: \s | <\?.*?\?> | <!--.*?--> )*+
         (?: <!DOCTYPE \s+ card [\s\[>] | <card [\s>] )""",
    re.DOTALL | re.VERBOSE,
)
_WIDE_ENCODINGS = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}


def wide_encoding(data: bytes) -> str | None:
    """The UTF-16 that a byte-order mark announces."""
    return _WIDE_ENCODINGS.get(data[:2])


def is_card_image(path: StrPath | ImageFile) -> bool:
    """Whether the root element is ``card``, however the file goes on."""
    head = read_head(path, _HEAD) or b""
    if encoding := wide_encoding(head):
        head = head.decode(encoding, "replace").encode()
    return bool(_ROOT.match(head))
