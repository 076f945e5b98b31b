"""The bank code directory (Bankleitzahlenverzeichnis): the built-in one, or the Bundesbank's file."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from mediavol.media.errors import InvalidInputError, from_os_error
from mediavol.media.findings import Severity
from mediavol.media.text.textinput import read_lines

_ENTRY = re.compile(r"[0-9]{8}(?=[12]|\s*$)")
_NAME, _CHANGE = slice(9, 67), slice(158, 159)


@dataclass(frozen=True)
class Directory:
    """The banks' names by code, and how grave it is if a code is missing."""

    names: Mapping[int, str]
    severity: Severity
    title: str


def directory(path: str | None = None) -> Directory:
    if path is None:
        return Directory(_built_in(), "warning", "the built-in directory of today's bank codes")
    return Directory(_bundesbank(path), "error", "the given directory")


@cache
def _built_in() -> dict[int, str]:
    """schwifty's German data. Importing the package would take longer than a whole check."""
    spec = find_spec("schwifty")
    folders = (spec and spec.submodule_search_locations) or []
    files = [file for folder in folders for file in sorted(Path(folder).glob("bank_registry/*_de.json"))]
    banks = [bank for file in files for bank in json.loads(file.read_bytes())]
    banks.sort(key=lambda bank: bool(bank.get("primary")))  # a code's holder comes last, so its name stays
    return {int(bank["bank_code"]): bank["name"] for bank in banks if bank["bank_code"]}


def _bundesbank(path: str) -> dict[int, str]:
    """The text file of 168 or 174 columns. An entry marked D has been deleted and is no longer valid."""
    names: dict[int, str] = {}
    hint = "--bank-codes takes the Bundesbank's bank code file in its text form, with 168 or 174 columns."
    try:
        with open(path, "rb") as file:
            for number, line in enumerate(read_lines(file), 1):
                if entry := _ENTRY.match(line):
                    if line[_CHANGE] != "D" and (line[8:9] == "1" or int(entry[0]) not in names):
                        names[int(entry[0])] = line[_NAME].strip()
                elif line.strip():
                    raise InvalidInputError("it does not start with a bank code", where=f"line {number}")
    except InvalidInputError as error:
        raise InvalidInputError(error.message, where=f"{path}, {error.where}", hint=hint) from None
    except OSError as error:
        raise from_os_error(error, path) from error
    if not names:
        raise InvalidInputError("it holds no bank code", where=path, hint=hint)
    return names
