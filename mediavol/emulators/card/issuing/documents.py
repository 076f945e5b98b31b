"""The XML documents on a test eGK: NFD 1.4 before it is signed, DPE 1.1, and the insured person's master data 5.2."""

from datetime import datetime
from xml.etree.ElementTree import Element, indent, tostring

from mediavol.emulators.card.issuing.people import DOCTOR, PRACTICE, Address, Contact, Medicine, Person

WRITTEN = datetime(2024, 5, 6, 9, 30)

_NAMESPACES = "http://ws.gematik.de/fa/"
_COMMON = {"xmlns:NFDM": f"{_NAMESPACES}nfds/common/NFDM_Common/v1.1"}
_DAY, _TIME = f"{WRITTEN:%Y-%m-%d}", f"{WRITTEN:%H:%M:%S}"
_ENCODING = "ISO-8859-15"


def _node(tag: str, /, *children: Element, **attributes: str) -> Element:
    element = Element(tag, attributes)
    element.extend(children)
    return element


def _fields(prefix: str = "", /, **texts: str) -> list[Element]:
    elements = [Element(prefix + name) for name in texts]
    for element, text in zip(elements, texts.values(), strict=True):
        element.text = text
    return elements


def _document(root: str, namespace: str, /, *children: Element, **attributes: str) -> bytes:
    element = _node(root, *children, xmlns=_NAMESPACES + namespace, **attributes)
    indent(element)
    return f'<?xml version="1.0" encoding="{_ENCODING}"?>\n{tostring(element, encoding="unicode")}\n'.encode(_ENCODING)


def _identity(person: Person) -> dict[str, str]:
    names = {"Vorname": person.given_name, "Nachname": person.surname}
    return {"Geburtsdatum": person.born, **names, "Geschlecht": person.sex}


def _insured(person: Person) -> Element:
    return _node("NFDM:Versicherter", *_fields("NFDM:", Versicherten_ID=person.insured_id, **_identity(person)))


def _address(tag: str, at: Address) -> Element:
    fields = _fields("NFDM:", Postleitzahl=at.postcode, Ort=at.town, Strasse=at.street, Hausnummer=at.number)
    return _node(tag, _node("NFDM:Adresse", *fields))


def _telephone(tag: str, contact: Contact) -> Element:
    return _node(tag, _node("NFDM:Kommunikationsdaten", *_fields("NFDM:", Telefonnummer=contact.telephone)))


def nfd(person: Person) -> bytes:
    data = _node(
        "Notfalldaten",
        _node("NFD_Versicherter", _insured(person), *_contacts(person)),
        _node(
            "NFD_Versicherter_Einwilligung",
            *_fields("NFD_VE_Arzt_", Nachname=DOCTOR.surname, Vorname=DOCTOR.given_name),
            _address("NFD_VE_Adresse", PRACTICE),
        ),
        _findings(person),
        *map(_medicine, person.medication),
        _node("NFD_Freiwillige_Zusatzinformationen", *_fields(Freiwillige_Zusatzinformationen=person.note)),
        ID="Notfalldaten",
        ID_NFD="1.2.276.0.76.7.8",
        NFD_letzte_Aktualisierung_date=_DAY,
        NFD_letzte_Aktualisierung_time=_TIME,
    )
    signature = _node("SignatureArzt")
    return _document("NFD_Document", "nfds/NFD_Document/v1.4", data, signature, **_COMMON, NFD_Version="1.4.0")


def _contacts(person: Person) -> list[Element]:
    relative = person.relative
    return [
        _node(
            "NFD_Behandelnder_Arzt_Institution",
            *_fields("NFD_BAI_Arzt_", Nachname=DOCTOR.surname, Vorname=DOCTOR.given_name, Bezeichnung=DOCTOR.role),
            _address("NFD_BAI_Adresse", PRACTICE),
            _telephone("NFD_BAI_Kommunikation", DOCTOR),
            BAI_Art="Arzt",
        ),
        _node(
            "NFD_Benachrichtigungskontakt",
            *_fields("NFD_BK_", Bezeichnung=relative.role, Nachname=relative.surname, Vorname=relative.given_name),
            _telephone("NFD_BK_Kommunikation", relative),
        ),
    ]


def _findings(person: Person) -> Element:
    since, implant, model = person.implant
    implants = _node("Implantate", *_fields(Datum_Implantation=since, Implantate=implant, Typenbezeichnung=model))
    allergies = (
        _node("Allergien_Unvertraeglichkeiten", *_fields(Substanz=substance, Reaktion=reaction))
        for substance, reaction in person.allergies.items()
    )
    diagnoses = (
        _node(
            "Diagnosen",
            *_fields(Diagnose_Code=code, Diagnose_Text=text, Diagnose_Zeitpunkt=year, Diagnosesicherheit="G"),
            _node("Diagnose_Code_System", *_fields(Kennzeichen_Code_System="ICD-10-GM"), DC_Version="2024"),
        )
        for code, (text, year) in person.diagnoses.items()
    )
    return _node("NFD_Befunddaten", _node("Besondere_Hinweise", implants), *allergies, *diagnoses)


def _medicine(medicine: Medicine) -> Element:
    """The attributes are those of the national medication plan."""
    doses = {time: dose for time, dose in zip("mdvh", medicine.doses.split("-"), strict=True) if dose != "0"}
    substance = _node("W", w=medicine.substance, s=medicine.strength)
    name = f"{medicine.substance} Musterpharma"
    entry = _node("M", substance, a=name, f="TAB", **doses, dud="Stück", i=medicine.advice)
    return _node("NFD_Medikationseintrag", entry)


def dpe(person: Person) -> bytes:
    def declaration(tag: str, code: str, place: str, *more: Element) -> Element:
        where = _address(f"DPE_{code}_Ablageort", person.address), *_fields(f"DPE_{code}_", Beschreibung=place)
        return _node(tag, *where, *more, **{f"DPE_{code}_letzte_Aktualisierung": _DAY})

    relative = person.relative
    proxy = _node(
        "DPE_VV_Bevollmaechtigter",
        *_fields(
            DPE_VV_Name_Bevollmaechtigter=relative.surname,
            DPE_VV_Vorname_Bevollmaechtigter=relative.given_name,
            DPE_VV_Telefon_Bevollmaechtigter=relative.telephone,
        ),
        _address("DPE_VV_Adresse_Bevollmaechtigter", Address("Testgasse", "3")),
    )
    declarations = _node(
        "Persoenliche_Erklaerungen",
        _node("DPE_Versicherter", _insured(person)),
        declaration("DPE_Gewebe_Organspendeerklaerung", "GO", "Organspendeausweis in der Geldbörse"),
        declaration("DPE_Vorsorgevollmacht", "VV", "Ordner mit der Aufschrift Vorsorge", proxy),
        declaration("DPE_Patientenverfuegung", "PV", person.living_will),
        ID_DPE="1.2.276.0.76.7.9",
        DPE_letzte_Aktualisierung_date=_DAY,
        DPE_letzte_Aktualisierung_time=_TIME,
    )
    return _document("DPE_Document", "nfds/DPE_Document/v1.1", declarations, **_COMMON, DPE_Version="1.1.0")


def _master_data(kind: str, *children: Element) -> bytes:
    return _document(f"UC_{kind}XML", "vsdm/vsd/v5.2", *children, CDM_VERSION="5.2.0")


def pd(person: Person) -> bytes:
    home = person.address
    address = _node(
        "StrassenAdresse",
        *_fields(Postleitzahl=home.postcode, Ort=home.town),
        _node("Land", *_fields(Wohnsitzlaendercode="D")),
        *_fields(Strasse=home.street, Hausnummer=home.number),
    )
    details = _node("Person", *_fields(**_identity(person)), address)
    insured = _node("Versicherter", *_fields(Versicherten_ID=person.insured_id), details)
    return _master_data("PersoenlicheVersichertendaten", insured)


def vd() -> bytes:
    insurer = _fields(Kostentraegerkennung="109999994", Kostentraegerlaendercode="D", Name="Muster-Krankenkasse")
    cover = _node("Versicherungsschutz", *_fields(Beginn="20200101"), _node("Kostentraeger", *insurer))
    billing = _node("Zusatzinfos_Abrechnung_GKV", *_fields(WOP="72"))
    extras = _node("Zusatzinfos", _node("ZusatzinfosGKV", *_fields(Versichertenart="1"), billing))
    return _master_data("AllgemeineVersicherungsdaten", _node("Versicherter", cover, extras))


def gvd() -> bytes:
    contracts = _node("Selektivvertraege", *_fields(Aerztlich="9", Zahnaerztlich="9"))
    return _master_data("GeschuetzteVersichertendaten", _node("Zuzahlungsstatus", *_fields(Status="0")), contracts)
