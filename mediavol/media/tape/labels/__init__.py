"""The labelling schemes: which one a reel has, and which one a new volume gets."""

from mediavol.media.errors import InvalidInputError
from mediavol.media.options import CreateOptions
from mediavol.media.tape.containers.reel import Reel
from mediavol.media.tape.labels import cassette
from mediavol.media.tape.labels.ibm_iso import IbmIso
from mediavol.media.tape.labels.scheme import Scheme, is_ebcdic
from mediavol.media.tape.labels.streamer import Streamer
from mediavol.media.text import codepages

_RECOGNISERS = (Streamer.recognise, IbmIso.recognise, cassette.recognise)

# The first of each medium is its default, and each has its usual code page.
_CHOICES = {
    "tape": {"ibm": "cp037", "ansi": "ascii", "none": "cp037"},
    "cassette": {"compact": "cp273", "basic": "cp273"},
    "streamer": {"ansi": "ascii"},
}


def recognise(reel: Reel, codepage: str | None) -> Scheme:
    """Where damage has taken the first labels, the next ones tell."""
    written = [tape_file for tape_file in reel.tape_files if tape_file.blocks]
    for tape_file in written[: 4 if reel.tape_files[0].faults else 1]:
        for recogniser in _RECOGNISERS:
            if scheme := recogniser(reel, tape_file, codepage):
                return scheme
    return Scheme(codepages.lookup(codepage or "cp037"))


def choose(options: CreateOptions) -> Scheme:
    choices = _CHOICES[options.medium]
    labels = (options.labels or next(iter(choices))).lower().replace("iso", "ansi")
    if labels not in choices:
        raise InvalidInputError(
            f"a {options.medium} has no labels {options.labels!r}", hint=f"Choose from {', '.join(choices)}."
        )
    codepage = codepages.lookup(options.codepage or choices[labels])
    if labels == "ibm" and not is_ebcdic(codepage):
        raise InvalidInputError(f"IBM labels are in EBCDIC, which {codepage} is not", hint="Try --labels ansi.")
    if options.owner and labels not in ("ibm", "ansi"):
        raise InvalidInputError(f"with the labels {labels!r} there is no field for an owner", hint="Leave out --owner.")
    if labels == "none":
        return Scheme(codepage)
    if options.medium == "cassette":
        kind, size = (cassette.Basic, cassette.BLOCK_SIZE) if labels == "basic" else (cassette.Compact, 32)
        return kind(codepage, options.volume_id or "0001", size)
    standard = Streamer if options.medium == "streamer" else IbmIso
    return standard(codepage, options.volume_id or "000001", options.owner, ibm=labels == "ibm")
