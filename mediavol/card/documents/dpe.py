"""The personal declarations (Datensatz Persönliche Erklärungen), after DPE_Document 1.1.

The card holds only where each paper is kept, not what it says.
"""

from mediavol.card.documents import content
from mediavol.card.documents.content import Model, Row, Section, Values, day, joined, labelled
from mediavol.card.documents.fields import Group


def _declaration(element: str, prefix: str, **more: Group) -> Group:
    fields: dict[str, str | Group] = {
        "description": f"{prefix}_Beschreibung",
        "address": content.address(f"{prefix}_Ablageort"),
        "updated": f"@{prefix}_letzte_Aktualisierung",
    }
    return Group(element, fields | more)


_REPRESENTATIVE = Group(
    "DPE_VV_Bevollmaechtigter",
    {
        "given_name": "DPE_VV_Vorname_Bevollmaechtigter",
        "surname": "DPE_VV_Name_Bevollmaechtigter",
        "phone": "DPE_VV_Telefon_Bevollmaechtigter",
        "fax": "DPE_VV_Faxnummer",
        "email": "DPE_VV_E-Mail",
        "address": content.address("DPE_VV_Adresse_Bevollmaechtigter"),
    },
)

_FIELDS: dict[str, str | Group] = {
    "updated_date": "@DPE_letzte_Aktualisierung_date",
    "updated_time": "@DPE_letzte_Aktualisierung_time",
    "person": Group("DPE_Versicherter/Versicherter", content.PERSON),
    "organ_donation": _declaration("DPE_Gewebe_Organspendeerklaerung", "DPE_GO"),
    "power_of_attorney": _declaration("DPE_Vorsorgevollmacht", "DPE_VV", representative=_REPRESENTATIVE),
    "living_will": _declaration("DPE_Patientenverfuegung", "DPE_PV"),
    "consent": Group(
        "DPE_Versicherter_Einwilligung",
        {
            "given_name": "DPE_VE_Arzt_Vorname",
            "surname": "DPE_VE_Arzt_Nachname",
            "address": content.address("DPE_VE_Ablageort"),
        },
    ),
}


def _describe(values: Values) -> Row:
    details = [
        labelled("kept at", content.describe_address(values["address"])),
        labelled("as of", day(values["updated"])),
    ]
    if person := values.get("representative"):
        reach = content.describe_connection(person), content.describe_address(person["address"])
        details.append(labelled("representative:", joined(content.full_name(person), *reach)))
    return Row(values["description"] or "(not described)", joined(*details, by="; "))


MODEL = Model(
    _FIELDS,
    ignored=frozenset({"DPE_Version", "ID_DPE"}),
    sections=(
        content.PERSON_SECTION,
        Section("Organ and tissue donation", "organ_donation", _describe, always=True),
        Section("Power of attorney", "power_of_attorney", _describe, always=True),
        Section("Living will", "living_will", _describe, always=True),
        content.OTHER_SECTION,
        content.CONSENT_SECTION,
    ),
)
