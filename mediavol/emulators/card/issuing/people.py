"""The invented insured persons of the test cards. Their telephone numbers are from a range kept free for fiction."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Address:
    street: str
    number: str
    postcode: str = "12345"
    town: str = "Musterstadt"


@dataclass(frozen=True)
class Contact:
    role: str
    given_name: str
    surname: str
    telephone: str


@dataclass(frozen=True)
class Medicine:
    substance: str
    strength: str
    doses: str
    """Tablets in the morning, at noon, in the evening and at night, such as ``1-0-1-0``."""
    advice: str


@dataclass(frozen=True)
class Person:
    insured_id: str
    given_name: str
    surname: str
    born: str
    sex: str
    address: Address
    relative: Contact
    allergies: dict[str, str]
    """The substance, and the reaction to it."""
    diagnoses: dict[str, tuple[str, str]]
    """The ICD-10 code, its text, and since when."""
    medication: tuple[Medicine, ...]
    implant: tuple[str, str, str]
    """Since when, what, and which type."""
    note: str
    living_will: str
    """Where it is kept."""


DOCTOR = Contact("Hausärztin", "Dora", "Musterärztin", "030 23125100")
PRACTICE = Address("Probeallee", "1")

MAX = Person(
    insured_id="M000000019",
    given_name="Max",
    surname="Mustermann",
    born="19510304",
    sex="M",
    address=Address("Beispielweg", "7"),
    relative=Contact("Sohn", "Jörg", "Mustermann", "030 23125201"),
    allergies={"Metamizol": "Agranulozytose", "Wespengift": "Anaphylaxie mit Atemnot"},
    diagnoses={
        "I25.13": ("Koronare Drei-Gefäß-Erkrankung", "2016"),
        "J44.99": ("Chronische obstruktive Lungenkrankheit", "2011"),
        "N18.3": ("Chronische Nierenkrankheit, Stadium 3", "2021"),
    },
    medication=(
        Medicine("Acetylsalicylsäure", "100 mg", "0-1-0-0", "nach dem Essen"),
        Medicine("Atorvastatin", "40 mg", "0-0-1-0", "bei Muskelschmerzen Rücksprache"),
        Medicine("Ramipril", "5 mg", "1-0-0-0", "Blutdruck täglich messen"),
    ),
    implant=("06/2016", "Koronarstent im RIVA", "Musterstent 3,0 x 18 mm"),
    note="Blutgruppe 0 Rh-positiv",
    living_will="Grüner Ordner im Wohnzimmerschrank",
)
ERIKA = Person(
    insured_id="E000000025",
    given_name="Erika",
    surname="Mustermann",
    born="19640812",
    sex="W",
    address=Address("Musterstraße", "17"),
    relative=Contact("Tochter", "Käthe", "Beispiel", "030 23125202"),
    allergies={"Penicillin": "Anaphylaktischer Schock", "Jodhaltiges Kontrastmittel": "Nesselsucht, Übelkeit"},
    diagnoses={
        "E11.90": ("Diabetes mellitus Typ 2", "2012"),
        "I48.0": ("Paroxysmales Vorhofflimmern", "2019"),
        "I44.2": ("AV-Block dritten Grades", "2020"),
    },
    medication=(
        Medicine("Apixaban", "5 mg", "1-0-1-0", "Gerinnungshemmer: erhöhte Blutungsgefahr"),
        Medicine("Metformin", "1000 mg", "1-0-1-0", "zu den Mahlzeiten"),
        Medicine("Bisoprolol", "2,5 mg", "1-0-0-0", "nicht plötzlich absetzen"),
    ),
    implant=("03/2020", "Zweikammer-Herzschrittmacher", "Mustertakt DR 200, MRT-tauglich"),
    note="Blutgruppe A Rh-negativ",
    living_will="Oberste Schublade des Schreibtischs",
)
