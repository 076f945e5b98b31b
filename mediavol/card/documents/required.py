"""What other software counts on in a document: a known version, a declared encoding, and the required entries.

The table follows the schemas NFD_Document 1.4, DPE_Document 1.1 and NFDM_Common 1.1. gematik's samples of the
earlier versions have the same entries.
"""

import re
from codecs import BOM_UTF8
from collections.abc import Iterator

from mediavol.card.documents import tree
from mediavol.card.documents.kinds import Kind
from mediavol.card.documents.tree import Element
from mediavol.media.findings import Finding

_GEMATIK = "http://ws.gematik.de/fa/nfds/"
_ADDRESSES = (
    "NFD_BAI_Adresse",
    "NFD_VE_Adresse",
    "DPE_VE_Ablageort",
    "DPE_GO_Ablageort",
    "DPE_VV_Ablageort",
    "DPE_PV_Ablageort",
    "DPE_VV_Adresse_Bevollmaechtigter",
)
_CONNECTIONS = "NFD_BAI_Kommunikation", "NFD_BK_Kommunikation", "NFD_Versicherter_Kommunikation"

# An element's name, after its parent's where the name alone is ambiguous; then its children and @attributes.
_REQUIRED = {
    "NFD_Document": "@NFD_Version Notfalldaten SignatureArzt",
    "Notfalldaten": "@ID @ID_NFD @NFD_letzte_Aktualisierung_date @NFD_letzte_Aktualisierung_time "
    "NFD_Versicherter NFD_Versicherter_Einwilligung",
    "NFD_Versicherter": "Versicherter",
    "NFD_Behandelnder_Arzt_Institution": "@BAI_Art NFD_BAI_Arzt_Nachname NFD_BAI_Kommunikation",
    "NFD_Benachrichtigungskontakt": "NFD_BK_Bezeichnung NFD_BK_Nachname NFD_BK_Kommunikation",
    "NFD_Versicherter_Einwilligung": "NFD_VE_Arzt_Nachname NFD_VE_Arzt_Vorname NFD_VE_Adresse",
    "Diagnosen": "Diagnose_Text",
    "Diagnose_Code_System": "Kennzeichen_Code_System",
    "W": "@w",
    "R": "@t",
    "diagnostiziert_indiziert": "@DI_Art",
    "DI_Arzt": "DI_Arzt_Name DI_Arzt_Fachgebiet DI_Arzt_Ort",
    "DI_Institution": "DI_Institution_Name DI_Institution_Fachabteilung DI_Institution_Ort",
    "Besondere_Hinweise/Schwangerschaft": "Schwangerschaft",
    "Besondere_Hinweise/Implantate": "Implantate",
    "Besondere_Hinweise/Weglaufgefaehrdung": "Weglaufgefaehrdung Weglaufgefaehrdung_Erlaeuterung",
    "Kommunikationsstoerungen": "Kommunikationsstoerung",
    "Sonstige_Hinweise": "sonstige_Hinweise",
    "DPE_Document": "@DPE_Version Persoenliche_Erklaerungen",
    "Persoenliche_Erklaerungen": "@ID_DPE @DPE_letzte_Aktualisierung_date @DPE_letzte_Aktualisierung_time "
    "DPE_Versicherter",
    "DPE_Versicherter": "Versicherter",
    "DPE_Versicherter_Einwilligung": "DPE_VE_Arzt_Nachname DPE_VE_Arzt_Vorname DPE_VE_Ablageort",
    "DPE_Gewebe_Organspendeerklaerung": "@DPE_GO_letzte_Aktualisierung DPE_GO_Beschreibung",
    "DPE_Vorsorgevollmacht": "@DPE_VV_letzte_Aktualisierung DPE_VV_Beschreibung DPE_VV_Bevollmaechtigter",
    "DPE_VV_Bevollmaechtigter": "DPE_VV_Name_Bevollmaechtigter DPE_VV_Vorname_Bevollmaechtigter "
    "DPE_VV_Telefon_Bevollmaechtigter DPE_VV_Adresse_Bevollmaechtigter",
    "DPE_Patientenverfuegung": "@DPE_PV_letzte_Aktualisierung DPE_PV_Beschreibung",
    "Versicherter": "Versicherten_ID Geburtsdatum Vorname Nachname Geschlecht",
    "Adresse": "Postleitzahl Ort Strasse Hausnummer",
    "Kommunikationsdaten": "Telefonnummer",
    **dict.fromkeys(_ADDRESSES, "Adresse"),
    **dict.fromkeys(_CONNECTIONS, "Kommunikationsdaten"),
}


def unmet(data: bytes, root: Element, kind: Kind) -> Iterator[Finding]:
    """A warning for each thing that would stop another reader."""
    if fault := _encoding_fault(data):
        yield Finding("warning", f"{kind.name}.declaration", f"{fault}, so other software may fail on it")
    if version := _unknown_version(root, kind):
        message = f"the version {version[:20]} is unknown; {kind.versions[0]} to {kind.versions[-1]} are known"
        yield Finding("warning", f"{kind.name}.version", message)
    else:
        yield from _missing(root, "", f"{kind.name}.missing-entry")


def _encoding_fault(data: bytes) -> str | None:
    if b"\0" in data:  # XML has no such character, so this is half of a wide one
        return "the document is in UTF-16 or UTF-32"
    if not tree.declares_encoding(data):
        return "the document does not declare its encoding"
    if data.startswith(BOM_UTF8) and tree.declared_encoding(data.removeprefix(BOM_UTF8)) != "utf-8":
        return "the document begins with the byte-order mark of UTF-8, but declares another encoding"
    return None


def _unknown_version(root: Element, kind: Kind) -> str | None:
    """The namespace names the schema. The attribute may count further, and one sample has 0.0.0 in it."""
    version, stated = tree.namespace(root).removeprefix(kind.namespace), root.get(f"{kind.name.upper()}_Version")
    if version not in (f"v{known}" for known in kind.versions):
        return version.removeprefix("v") or "(none)"
    return None if stated is None or re.fullmatch(r"0*[01]\.\d+\.\d+", stated) else stated or "(none)"


def _missing(element: Element, parent: str, rule: str) -> Iterator[Finding]:
    name = tree.local_name(element)
    children = [child for child in tree.children(element) if tree.namespace(child).startswith(_GEMATIK)]
    present = set(map(tree.local_name, children))
    for wanted in (_REQUIRED.get(f"{parent}/{name}") or _REQUIRED.get(name, "")).split():
        if element.get(wanted[1:]) is None if wanted.startswith("@") else wanted not in present:
            what = f"attribute {wanted[1:]}" if wanted.startswith("@") else f"element {wanted}"
            yield Finding("warning", rule, f"{name} lacks the required {what}", where=tree.line(element))
    for child in children:
        yield from _missing(child, name, rule)
