"""Telling a card image from other files."""

import re

from mediavol.media.files import StrPath, read_head

_HEAD = 64 * 1024
_ROOT = re.compile(
    rb"""(?:\xef\xbb\xbf)? (?: \s | <\?.*?\?> | <!--.*?--> )*+
         (?: <!DOCTYPE \s+ card [\s\[>] | <card [\s>] )""",
    re.DOTALL | re.VERBOSE,
)


def is_card_image(path: StrPath) -> bool:
    """Whether the root element is ``card``, however the file goes on."""
    return bool(_ROOT.match(read_head(path, _HEAD) or b""))
