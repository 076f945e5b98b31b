"""The cards that unlock an eGK: a health professional's (HBA) and an institution's (SMC-B)."""

from dataclasses import dataclass
from xml.etree.ElementTree import Element

from mediavol.card import cvc
from mediavol.emulators.card.issuing import blueprint, masterfile
from mediavol.emulators.card.issuing.blueprint import ALWAYS, Place, pin
from mediavol.emulators.card.issuing.masterfile import Product
from mediavol.emulators.card.issuing.pki import KeyPair, Pki, name, rsa_key
from mediavol.emulators.card.objects import Transport

_ATR = "3BD097FF81B1FE451FC7EB"
_ESIGN = "A000000167455349474E"
_ROLE_KEY = _SIGNING_KEY = 0x06
_FOLDER_RULES = {"80 84 00 00": ALWAYS}


@dataclass(frozen=True)
class Kind:
    """A product, and the words that the names of its objects are made of."""

    product: Product
    pin: str
    cv_holder: str
    x509_holder: str


HBA = Kind(Product("HBA", "D27600014601", _ATR, (4, 7, 0), 1033, 4), "PIN.CH", "HPC", "HP")
SMC_B = Kind(Product("SMC-B", "D27600014606", _ATR, (4, 8, 0), 1033, 4), "PIN.SMC", "SMC", "HCI")


@dataclass(frozen=True)
class Professional:
    kind: Kind
    flag_list: str
    """The role (gemSpec_PKI, Tab_PKI_918-02)."""
    name: str
    """An institution's name, or a person's surname."""
    given_name: str = ""
    transport: Transport = Transport.REGULAR


def professional_image(pki: Pki, number: int, holder: Professional) -> bytes:
    kind, serial = holder.kind, masterfile.iccsn(number)
    card = pki.professions.certify(_ROLE_KEY.to_bytes(2) + serial, cvc.decode_flags(bytes.fromhex(holder.flag_list)))
    role, key, rules = f"{kind.cv_holder}.AUTR_CVC", card.key, {"00 88 00 00": pin(0x01)}
    children = [
        *masterfile.certificate_files(f"CA_{kind.cv_holder}", pki.professions, role, card),
        blueprint.private_key(f"PrK.{role}.E256", _ROLE_KEY, "elcRoleAuthentication", key.value, key.point, rules),
        blueprint.password(kind.pin, holder.transport),
        _esign(pki, holder),
    ]
    return masterfile.card_image(kind.product, serial, pki.root, [_ESIGN], children, _FOLDER_RULES)


def _esign(pki: Pki, holder: Professional) -> Element:
    """The X.509 authentication certificates, whose subject is the name that goes into an eGK's log."""
    person = (holder.given_name, holder.name) if holder.given_name else ()
    subject = name(" ".join(person) or holder.name, *person)
    stem, key, rules = f"{holder.kind.x509_holder}.AUT", KeyPair(), {"00 2a 9e 9a": pin(0x01)}
    for_rsa = pki.x509_certificate(subject, rsa_key())
    for_ecdsa = pki.x509_certificate(subject, key.private.public_key())
    children = [
        Place(f"EF.C.{stem}.R2048", "C500", 0x01, 1900, checksum=False).transparent(for_rsa),
        Place(f"EF.C.{stem}.E256", "C506", 0x06, 3000, checksum=False).transparent(for_ecdsa),
        blueprint.private_key(f"PrK.{stem}.E256", _SIGNING_KEY, "signECDSA", key.value, key.point, rules),
    ]
    return blueprint.folder("DF.ESIGN", _ESIGN, children, _FOLDER_RULES)
