"""What the NFD and the DPE share (NFDM_Common), and their entries in words."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from mediavol.card.documents.fields import Group

Values = Mapping[str, Any]

PERSON = {
    "insured_id": "Versicherten_ID",
    "birth_date": "Geburtsdatum",
    "title": "Titel",
    "given_name": "Vorname",
    "name_addition": "Namenszusatz",
    "name_prefix": "Vorsatzwort",
    "surname": "Nachname",
    "sex": "Geschlecht",
}
_ADDRESS = {
    "street": "Strasse",
    "house_number": "Hausnummer",
    "addition": "Anschriftenzusatz",
    "postcode": "Postleitzahl",
    "city": "Ort",
    "country": "Wohnsitzlaendercode",
}
_SEXES = {"M": "male", "W": "female", "D": "diverse", "X": "sex undetermined"}


def address(path: str) -> Group:
    return Group(f"{path}/Adresse", _ADDRESS)


@dataclass(frozen=True)
class Row:
    """One entry for a person to read. `source` says who made it."""

    entry: str
    details: str = ""
    source: str = ""


@dataclass(frozen=True)
class Section:
    """The entries under a JSON key. A section that is `always` shown says so when it has none."""

    title: str
    key: str
    describe: Callable[[Values], Row]
    always: bool = False

    def rows(self, values: Values) -> Iterator[Row]:
        found = values[self.key]
        return map(self.describe, found if isinstance(found, list) else [found] if found else [])


@dataclass(frozen=True)
class Model:
    """A kind of document: the fields of its body, the attributes that say nothing to a reader, and its summary."""

    fields: Mapping[str, str | Group]
    ignored: frozenset[str]
    sections: tuple[Section, ...]


def joined(*parts: str | None, by: str = ", ") -> str:
    return by.join(filter(None, parts))


def labelled(label: str, text: str | None) -> str:
    return f"{label} {text}" if text else ""


def meaning(code: str | None, table: Mapping[str, str], label: str) -> str:
    """A code that the table lacks is shown as it is."""
    return table.get(code or "") or labelled(label, code)


def day(text: str | None) -> str | None:
    """YYYYMMDD and xs:date as YYYY-MM-DD. Free text such as Q3/1998 stays as it is."""
    match = re.fullmatch(r"((?:18|19|20|00)\d\d)-?([01]\d)-?([0-3]\d)(?:Z|[+-]\d\d:\d\d)?", text or "")
    return "-".join(match.groups()) if match else text


def full_name(values: Values) -> str:
    parts = "title", "given_name", "name_addition", "name_prefix", "surname"
    return joined(*map(values.get, parts), by=" ")


def describe_address(values: Values | None) -> str:
    if not values:
        return ""
    street = joined(values["street"], values["house_number"], by=" ")
    return joined(street, values["addition"], joined(values["postcode"], values["city"], by=" "), values["country"])


def describe_connection(values: Values) -> str:
    return joined(labelled("phone", values["phone"]), labelled("fax", values["fax"]), values["email"])


def _describe_person(values: Values) -> Row:
    born, sex = labelled("born", day(values["birth_date"])), meaning(values["sex"], _SEXES, "sex")
    return Row(full_name(values), joined(born, sex, labelled("insured id", values["insured_id"])))


def _describe_consent(values: Values) -> Row:
    return Row(full_name(values), describe_address(values["address"]))


PERSON_SECTION = Section("Person", "person", _describe_person, always=True)
CONSENT_SECTION = Section("Consent given to", "consent", _describe_consent)
OTHER_SECTION = Section("Other entries", "other", lambda values: Row(values["text"], values["path"]))
