"""The code page of short names and labels."""

from mediavol.media.errors import InvalidInputError


def dos_codepage(name: str | None) -> str | None:
    """The code page that the user named, if short names can be in it."""
    if name is None:
        return None
    from mediavol.media import codepages

    codepage = codepages.lookup(name)
    if "A1 ".encode(codepage) != b"A1 ":
        raise InvalidInputError(f"names on a FAT diskette cannot be in {codepage}", hint="Try 437 or 850.")
    return codepage
