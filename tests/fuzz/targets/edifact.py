"""Interchanges, and the message files that ``edifact wrap`` takes."""

import shutil

import mediavol
from mediavol.media.formats.edifact import unwrapping, writing
from mediavol.media.formats.format import DataFile
from tests.fuzz.target import Target, run_source
from tests.media.formats.edifact.making import group, interchange, message, package

_MESSAGE = message("NAD+BY+Müller?'s:A*B'", "ODI'")


def _interchanges(_folder):
    objects = package(b"'\0\n", "12:a"), package(b"4142", "48:HEX", "P2"), package(b"jaqbrcsd", "48:EDC", "P3")
    full = interchange(group(_MESSAGE, *objects, package(b"O3,", "48:EDA", "P4")))
    level_b = interchange(syntax="UNOB:2", una="").translate(str.maketrans("+:'", "\x1d\x1f\x1c"))
    return [
        full.encode("latin-1"),
        full.encode("cp037"),
        (interchange(_MESSAGE, syntax="UNOA:3").replace("'U", "'\r\nU") + level_b).encode(),
        interchange(message("FTX+見本'"), syntax="UNOX:4").encode("iso2022_jp"),
        interchange().encode("utf-16"),
        f"MAILBOX 7\r\n{interchange() * 3}\nNEXT\n{interchange(una='').replace(chr(39), chr(10))}END".encode(),
    ]


def _read(data, folder):
    run_source(data, folder)
    shutil.rmtree(folder / "parts", ignore_errors=True)
    with mediavol.open(folder / "input") as volume:
        mediavol.check(volume, profile="eancom")
        if volume.medium == "file":
            unwrapping.unwrap(DataFile(volume, "input"), folder / "parts")


def _messages(_folder):
    return [text.encode() for text in (_MESSAGE * 2, "UNA:+,?*'\n" + _MESSAGE, interchange(group(_MESSAGE)))]


def _wrap(data, folder):
    (folder / "message").write_bytes(data)
    writing.wrap_edifact(folder / "wrapped", [folder / "message"], sender="A", recipient="B", force=True)


TARGETS = [Target("edifact", _interchanges, _read), Target("edifact-wrap", _messages, _wrap)]
