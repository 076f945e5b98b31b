"""Turns what a label or directory entry says into a name that is unique and safe as a path."""

import re

VIEWS = ".views"
"""The folder that a mount adds to the root."""

_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f/\\\\\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_LONGEST = 230  # bytes: leaves room for a number, ".damaged" or a view's extension within 255


class Names:
    """Gives out the names of one directory. They differ even where case is ignored."""

    def __init__(self) -> None:
        self._repeats = {VIEWS: 1}

    def claim(self, label: str, fallback: str) -> str:
        """The mended name; `fallback` stands in for a blank label. A repeated name gets ``~2``, ``~3``."""
        base = _UNSAFE.sub("_", label).strip() or fallback
        if not base.strip("."):
            base = "_" * len(base)
        name = base = base.encode()[:_LONGEST].decode(errors="ignore")
        while name.casefold() in self._repeats:
            self._repeats[base.casefold()] += 1
            name = f"{base}~{self._repeats[base.casefold()]}"
        self._repeats[name.casefold()] = 1
        return name
