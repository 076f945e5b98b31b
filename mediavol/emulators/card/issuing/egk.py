"""The object system of the eGK: 4.3.2 for generation 2, and 4.5.2 for 2.1."""

import gzip
import struct
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from mediavol.emulators.card.issuing import blueprint, documents, masterfile
from mediavol.emulators.card.issuing.blueprint import ALWAYS, READ, READ_RECORDS, Place, Rules, both, either, flag, pin
from mediavol.emulators.card.issuing.masterfile import Product
from mediavol.emulators.card.issuing.people import Person
from mediavol.emulators.card.issuing.pki import Pki
from mediavol.emulators.card.objects import Structure

_MF, _HCA, _NFD, _DPE = "D2760001448000", "D27600000102", "D27600014407", "D27600014408"

_EF_NFD = Place("EF.NFD", "D010", 0x10, 12075, transaction_mode=False, checksum=False)
_STATUS_NFD = Place("EF.StatusNFD", "D00E", 0x0E, 25)
_EF_DPE = Place("EF.DPE", "D01B", 0x1B, 1725, transaction_mode=False)
_STATUS_DPE = Place("EF.StatusDPE", "D018", 0x18, 25)
_PD = Place("EF.PD", "D001", 0x01, 850, transaction_mode=False)
_VD = Place("EF.VD", "D002", 0x02, 1250, transaction_mode=False)
_GVD = Place("EF.GVD", "D003", 0x03, 600, transaction_mode=False)
_STATUS_VD = Place("EF.StatusVD", "D00C", 0x0C, 25)
_LOGGING = Place("EF.Logging", "D006", 0x06, 50 * 46)
_VERSION = Place("EF.Version", "2F10", 0x10, 4 * 5, public=True)

_CH, _HOME = pin(0x01), pin(0x02)
_AT_TERMINAL = both(_CH, flag(33))
_KEY = 0x09
_CLOSED = f"0{documents.WRITTEN:%Y%m%d%H%M%S}".encode()


@dataclass(frozen=True)
class Access:
    """Who may do what in DF.NFD or DF.DPE, and the references of the application's PINs."""

    read: str
    write: str
    hide: str
    switchable_pin: int
    read_pin: int | None


@dataclass(frozen=True)
class Generation:
    product: Product
    nfd: Access
    dpe: Access
    append_log: str
    folder_rules: Rules
    contactless: bool


G2 = Generation(
    Product("eGK G2", _MF, "3BD396FF81B1FE451F078081052D", (4, 3, 2), 2057, 1),
    nfd=Access(
        read=either(flag(18), both(pin(0x87), flag(17))),
        write=both(pin(0x83), flag(15)),
        hide=both(pin(0x83), flag(14)),
        switchable_pin=0x83,
        read_pin=0x87,
    ),
    dpe=Access(
        read=either(flag(23), _HOME, both(pin(0x88), flag(22))),
        write=both(pin(0x84), flag(20)),
        hide=either(_HOME, both(pin(0x84), flag(19))),
        switchable_pin=0x84,
        read_pin=0x88,
    ),
    append_log=either(flag(32), both(_CH, flag(31))),
    folder_rules={},
    contactless=False,
)
G2_1 = Generation(
    Product("eGK G2.1", _MF, "3BD097FF81B1FE451F072B", (4, 5, 2), 2057, 1),
    nfd=Access(
        read=either(flag(18), both(pin(0x07), flag(17)), both(_CH, flag(17, 33))),
        write=either(both(pin(0x03), flag(15)), both(_CH, flag(15, 33))),
        hide=either(both(pin(0x03), flag(14)), _HOME, _AT_TERMINAL),
        switchable_pin=0x03,
        read_pin=0x07,
    ),
    dpe=Access(
        read=either(flag(23), _HOME, _AT_TERMINAL),
        write=either(both(pin(0x04), flag(20)), _AT_TERMINAL),
        hide=either(_HOME, both(pin(0x04), flag(19)), _AT_TERMINAL),
        switchable_pin=0x04,
        read_pin=None,
    ),
    append_log=flag(32),
    folder_rules={"80 84 00 00": ALWAYS},
    contactless=True,
)


def egk_image(
    pki: Pki, number: int, generation: Generation, person: Person, nfd: bytes = b"", dpe: bytes = b""
) -> bytes:
    """A document that is left out has never been written."""
    serial = masterfile.iccsn(number)
    card = pki.insurers.certify(_KEY.to_bytes(2) + serial, frozenset())
    applications = [
        _application("NFD", _NFD, generation, generation.nfd, _EF_NFD, _STATUS_NFD, nfd),
        _application("DPE", _DPE, generation, generation.dpe, _EF_DPE, _STATUS_DPE, dpe),
    ]
    health_care = [*applications, *_insurance_files(person), _log(generation)]
    versions = [bytes.fromhex("0040000000")] * 3 + [bytes(5)]
    algorithms = "elcRoleAuthentication,elcSessionkey4SM,elcAsynchronAdmin"
    key = card.key
    children = [
        _VERSION.structured(Structure.LINEAR_FIXED, 4, 5, versions, {READ_RECORDS: ALWAYS}),
        *masterfile.certificate_files("CA_eGK", pki.insurers, "eGK.AUT_CVC", card),
        blueprint.private_key("PrK.eGK.AUT_CVC.E256", _KEY, algorithms, key.value, key.point, {"00 88 00 00": ALWAYS}),
        blueprint.password("PIN.CH"),
        blueprint.password_alias("MRPIN.home", 0x02),
        *(blueprint.contactless_objects() if generation.contactless else ()),
        *_pins("NFD", generation.nfd, local=False),
        *_pins("DPE", generation.dpe, local=False),
        blueprint.folder("DF.HCA", _HCA, health_care, generation.folder_rules, generation.folder_rules),
    ]
    aids = [_HCA, _NFD, _DPE]
    return masterfile.card_image(generation.product, serial, pki.root, aids, children, generation.folder_rules)


def _pins(name: str, access: Access, *, local: bool) -> list[Element]:
    """G2 keeps them inside the application, G2.1 in the root."""
    if bool(access.switchable_pin & 0x80) != local:
        return []
    pins = [blueprint.password_alias(f"MRPIN.{name}", access.switchable_pin, switchable=True)]
    if access.read_pin:
        pins.append(blueprint.password_alias(f"MRPIN.{name}_READ", access.read_pin))
    return pins


def _application(
    name: str, aid: str, generation: Generation, access: Access, data: Place, status: Place, document: bytes
) -> Element:
    def file(place: Place, body: bytes) -> Element:
        writing = f"00 d6 ?? ??, 00 d0 ?? ??, 00 0e ?? ??, 80 0e {0x80 + place.sfi:02x} 00"
        return place.transparent(body.ljust(place.size, b"\0"), {READ: access.read, writing: access.write})

    children = [
        file(data, _with_length(_zipped(document)) if document else b""),
        file(status, _CLOSED + bytes.fromhex("0000000000 0010000000") if document else b""),
        *_pins(name, access, local=True),
    ]
    rules = {"00 44 00 00, 00 04 00 00": access.hide, **generation.folder_rules}
    return blueprint.folder(f"DF.{name}", aid, children, rules, rules)


def _insurance_files(person: Person) -> list[Element]:
    """Only the insurer writes these, under secure messaging. EF.VD ends in a copy of the protected data."""
    general, protected = _zipped(documents.vd()), _zipped(documents.gvd())
    middle = 8 + len(general)
    offsets = struct.pack(">4H", 8, middle - 1, middle, middle + len(protected) - 1)
    return [
        _PD.transparent(_with_length(_zipped(documents.pd(person)))),
        _VD.transparent(offsets + general + protected),
        _GVD.transparent(_with_length(protected), {READ: either(_HOME, flag(30), both(_CH, flag(29)))}),
        _STATUS_VD.transparent(_CLOSED + bytes.fromhex("0050020000 0030000004")),
    ]


def _log(generation: Generation) -> Element:
    rules = {"00 e2 00 00, 00 e2 00 30": generation.append_log, READ_RECORDS: either(_HOME, _AT_TERMINAL)}
    return _LOGGING.structured(Structure.CYCLIC, 50, 46, [bytes(46)] * 50, rules)


def _zipped(document: bytes) -> bytes:
    return gzip.compress(document, mtime=0)


def _with_length(data: bytes) -> bytes:
    return len(data).to_bytes(2) + data
