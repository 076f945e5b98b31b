"""The tables of media, formats and commands. A new one is a module, and a line here.

Each line is ``module:name``, imported only when its turn comes.
"""

from collections.abc import Iterator
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mediavol.media.driver import Driver
    from mediavol.media.formats.format import Format

# The first that knows a source gets it. Diskettes go before tapes, since a run of zeros reads as tape marks.
DRIVERS = (
    "mediavol.media.disk.driver:DiskDriver",
    "mediavol.media.tape.driver:TapeDriver",
    "mediavol.service.cards.driver:CardDriver",
    "mediavol.media.host.loose:LooseDriver",
)

FORMATS = (
    "mediavol.media.formats.dtaus.format:Dtaus",
    "mediavol.media.formats.edifact.format:Edifact",
    "mediavol.media.formats.calinx.format:Calinx",
    "mediavol.card.documents.format:Nfd",
    "mediavol.card.documents.format:Dpe",
)

# By their headings in --help.
COMMANDS = {
    "Reading": {
        "ls": "mediavol.service.cli.listing:ls",
        "info": "mediavol.service.cli.listing:info",
        "cat": "mediavol.service.cli.reading:cat",
        "extract": "mediavol.service.cli.reading:extract",
        "check": "mediavol.service.cli.decoding:check",
        "show": "mediavol.service.cli.decoding:show",
    },
    "Writing": {
        "create": "mediavol.service.cli.writing:create",
        "put": "mediavol.service.cli.writing:put",
        "rm": "mediavol.service.cli.writing:rm",
        "mv": "mediavol.service.cli.writing:mv",
        "mkdir": "mediavol.service.cli.writing:mkdir",
        "convert": "mediavol.service.cli.writing:convert",
    },
    "Browsing and archives": {
        "mount": "mediavol.service.cli.mount:mount",
        "serve": "mediavol.service.cli.serve:serve",
        "scan": "mediavol.service.cli.scan:scan",
    },
    "Cards and formats": {
        "card": "mediavol.service.cli.card:card",
        "dtaus": "mediavol.service.cli.formats.dtaus:dtaus",
        "calinx": "mediavol.service.cli.formats.calinx:calinx",
        "edifact": "mediavol.service.cli.formats.edifact:edifact",
    },
    "Trying it out": {
        "demo": "mediavol.service.cli.demo:demo",
        "emulate": "mediavol.service.cli.emulate:emulate",
        "completion": "mediavol.service.cli.main:completion",
    },
}

EMULATE_COMMANDS = {
    "cards": "mediavol.service.cli.emulate.cards:cards",
    "card": "mediavol.service.cli.emulate.readers:card",
    "reader": "mediavol.service.cli.emulate.readers:reader",
    "tape": "mediavol.service.cli.emulate.tape:tape",
    "rmt": "mediavol.service.cli.emulate.tape:rmt",
    "diskette": "mediavol.service.cli.emulate.diskette:diskette",
}


def load(line: str) -> Any:
    module, _, name = line.partition(":")
    return getattr(import_module(module), name)


def drivers() -> Iterator["Driver"]:
    return (load(line)() for line in DRIVERS)


def formats() -> Iterator["Format"]:
    return (load(line)() for line in FORMATS)
