"""The emergency data (Notfalldatensatz), after NFD_Document 1.4. The versions from 1.0 on use the same names."""

from mediavol.card.documents import content
from mediavol.card.documents.content import Model, Row, Section, Values, day, joined, labelled, meaning
from mediavol.card.documents.fields import Group

_SOURCE = Group(
    "diagnostiziert_indiziert/DI_Arzt|DI_Institution",
    {
        "name": "DI_Arzt_Name|DI_Institution_Name",
        "department": "DI_Arzt_Fachgebiet|DI_Institution_Fachabteilung",
        "city": "DI_Arzt_Ort|DI_Institution_Ort",
    },
)
_HINTS = "NFD_Befunddaten/Besondere_Hinweise"


def _entries(path: str, **fields: str | Group) -> Group:
    return Group(path, {**fields, "source": _SOURCE}, many=True)


def _connections(path: str) -> Group:
    fields = {"phone": "Telefonnummer", "fax": "Faxnummer", "email": "E-Mail"}
    return Group(f"{path}/Kommunikationsdaten", fields, many=True)


_FIELDS: dict[str, str | Group] = {
    "updated_date": "@NFD_letzte_Aktualisierung_date",
    "updated_time": "@NFD_letzte_Aktualisierung_time",
    "person": Group("NFD_Versicherter/Versicherter", content.PERSON),
    "allergies": _entries("NFD_Befunddaten/Allergien_Unvertraeglichkeiten", substance="Substanz", reaction="Reaktion"),
    "diagnoses": _entries(
        "NFD_Befunddaten/Diagnosen",
        text="Diagnose_Text",
        code="Diagnose_Code",
        code_system="Diagnose_Code_System/Kennzeichen_Code_System",
        code_system_version="Diagnose_Code_System/@DC_Version",
        certainty="Diagnosesicherheit",
        side="Seitenlokalisation",
        date="Diagnose_Zeitpunkt",
    ),
    "medication": _entries(
        "NFD_Medikationseintrag",
        name="M/@a",
        pzn="M/@p",
        ingredients=Group("M/W", {"name": "@w", "strength": "@s", "structured_strength": "@gwe"}, many=True),
        form_code="M/@f",
        form="M/@fd",
        morning="M/@m",
        noon="M/@d",
        evening="M/@v",
        night="M/@h",
        dosage="M/@t",
        unit_code="M/@du",
        unit="M/@dud",
        instructions="M/@i",
        reason="M/@r",
        warning="M/@x",
        formulation="R/@t",
    ),
    "implants": _entries(f"{_HINTS}/Implantate", name="Implantate", type="Typenbezeichnung", date="Datum_Implantation"),
    "pregnancy": _entries(f"{_HINTS}/Schwangerschaft", flag="Schwangerschaft", due_date="Entbindungstermin_Errechnet"),
    "communication_disorders": _entries(f"{_HINTS}/Kommunikationsstoerungen", text="Kommunikationsstoerung"),
    "wandering": _entries(
        f"{_HINTS}/Weglaufgefaehrdung", flag="Weglaufgefaehrdung", text="Weglaufgefaehrdung_Erlaeuterung"
    ),
    "notes": _entries(f"{_HINTS}/Sonstige_Hinweise", text="sonstige_Hinweise"),
    "voluntary_information": Group(
        "NFD_Freiwillige_Zusatzinformationen/Freiwillige_Zusatzinformationen", {"text": ""}, many=True
    ),
    "contacts": Group(
        "NFD_Versicherter/NFD_Benachrichtigungskontakt",
        {
            "role": "NFD_BK_Bezeichnung",
            "given_name": "NFD_BK_Vorname",
            "surname": "NFD_BK_Nachname",
            "connections": _connections("NFD_BK_Kommunikation"),
        },
        many=True,
    ),
    "doctors": Group(
        "NFD_Versicherter/NFD_Behandelnder_Arzt_Institution",
        {
            "role": "NFD_BAI_Arzt_Bezeichnung",
            "given_name": "NFD_BAI_Arzt_Vorname",
            "surname": "NFD_BAI_Arzt_Nachname",
            "institution": "NFD_BAI_Institution_Bezeichnung",
            "address": content.address("NFD_BAI_Adresse"),
            "connections": _connections("NFD_BAI_Kommunikation"),
        },
        many=True,
    ),
    "connections": _connections("NFD_Versicherter/NFD_Versicherter_Kommunikation"),
    "consent": Group(
        "NFD_Versicherter_Einwilligung",
        {
            "given_name": "NFD_VE_Arzt_Vorname",
            "surname": "NFD_VE_Arzt_Nachname",
            "address": content.address("NFD_VE_Adresse"),
        },
    ),
}

_CERTAINTIES = {"G": "confirmed", "V": "SUSPECTED", "A": "RULED OUT", "Z": "PAST"}
_SIDES = {"L": "left", "R": "right", "B": "both sides"}
_FLAGS = {"1": "yes", "true": "yes", "0": "not stated", "false": "not stated"}  # the schema has no "no"
_TIMES = "morning", "noon", "evening", "night"

# The key table S_BMP_DOSIEREINHEIT 1.01 of the medication plan, in German like the entries around it.
_UNITS = dict(
    zip(
        "#0123456789abcdefghijklmnopqrstuv",
        "Messlöffel;Messbecher;Stück;Pkg.;Flasche;Beutel;Hub;Tropfen;Teelöffel;Esslöffel;E;Tasse;Applikatorfüllung;"  # noqa: SIM905
        "Augenbadewanne;Dosierbriefchen;Dosierpipette;Dosierspritze;Einzeldosis;Glas;Likörglas;Messkappe;Messschale;"
        "Mio E;Mio IE;Pipettenteilstrich;Sprühstoß;IE;cm;l;ml;g;kg;mg".split(";"),
        strict=True,
    )
)


def _row(values: Values, entry: str | None, *details: str | None) -> Row:
    return Row(entry or "(unnamed)", joined(*details, by="; "), joined(*(values.get("source") or {}).values()))


def _diagnosis(values: Values) -> Row:
    """The certainty comes first: after a long text, "ruled out" could be overlooked."""
    certainty = meaning(values["certainty"], _CERTAINTIES, "certainty")
    entry = joined(certainty and f"[{certainty}]", values["text"] or "(unnamed)", by=" ")
    code = values["code"] and joined(values["code"], values["code_system"] and f"({values['code_system']})", by=" ")
    return _row(values, entry, meaning(values["side"], _SIDES, "side"), day(values["date"]), code)


def _lines(text: str | None) -> str:
    """In the medication plan's free texts, a tilde is a line break."""
    return joined(*map(str.strip, (text or "").split("~")), by="\n")


def _medication(values: Values) -> Row:
    ingredients = joined(*(joined(*each.values(), by=" ") for each in values["ingredients"]), by=" + ")
    unit = joined(meaning(values["unit_code"], _UNITS, "code"), values["unit"])
    return _row(
        values,
        joined(values["name"], _lines(values["formulation"]), by="; ") or ingredients,
        labelled("WARNING:", _lines(values["warning"])),
        ingredients if values["name"] or values["formulation"] else None,
        labelled("dose", joined(*(values[time] and f"{time} {values[time]}" for time in _TIMES), values["dosage"])),
        labelled("unit", unit),
        _lines(values["instructions"]),
        labelled("for", _lines(values["reason"])),
        labelled("form", joined(values["form_code"], values["form"])),
        labelled("PZN", values["pzn"] and values["pzn"].zfill(8)),
    )


def _flagged(values: Values) -> Row:
    flag = meaning(values["flag"], _FLAGS, "value") or "not stated"
    return _row(values, flag, labelled("due", day(values.get("due_date"))), values.get("text"))


def _text(values: Values) -> Row:
    return _row(values, values["text"])


def _contact(values: Values) -> Row:
    place = values.get("institution"), content.describe_address(values.get("address"))
    connections = map(content.describe_connection, values["connections"])
    return _row(values, content.full_name(values), values["role"], *place, *connections)


MODEL = Model(
    _FIELDS,
    ignored=frozenset({"NFD_Version", "ID", "ID_NFD", "BAI_Art", "DI_Art", "ps", "fs", "dus"}),
    sections=(
        content.PERSON_SECTION,
        Section("Allergies", "allergies", lambda each: _row(each, each["substance"], each["reaction"]), always=True),
        Section("Diagnoses", "diagnoses", _diagnosis, always=True),
        Section("Medication", "medication", _medication, always=True),
        Section(
            "Implants", "implants", lambda each: _row(each, each["name"], each["type"], day(each["date"])), always=True
        ),
        Section("Pregnancy", "pregnancy", _flagged),
        Section("Communication disorders", "communication_disorders", _text),
        Section("Risk of wandering off", "wandering", _flagged),
        Section("Notes", "notes", _text),
        Section("Added at the person's wish", "voluntary_information", _text),
        content.OTHER_SECTION,
        Section("Contacts", "contacts", _contact, always=True),
        Section("Treating doctors", "doctors", _contact),
        Section("The person's own numbers", "connections", lambda each: Row(content.describe_connection(each))),
        content.CONSENT_SECTION,
    ),
)
