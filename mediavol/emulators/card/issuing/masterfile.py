"""What the root folder (MF) of every card in the health system holds."""

from dataclasses import dataclass
from xml.etree.ElementTree import Element

from mediavol.card import tlv
from mediavol.emulators.card.issuing import blueprint, pki
from mediavol.emulators.card.issuing.blueprint import ALWAYS, READ, READ_RECORDS, Place, Rules
from mediavol.emulators.card.objects import Structure

_ATR = Place("EF.ATR", "2F01", 0x1D, 134, public=True)
_DIR = Place("EF.DIR", "2F00", 0x1E, 200)
_GDO = Place("EF.GDO", "2F02", 0x02, 12, transaction_mode=False)
_VERSION_2 = Place("EF.Version2", "2F11", 0x11, 60, public=True)

_LONGEST_RESPONSE = 32770
_MAKER = b"DEMVT"


@dataclass(frozen=True)
class Product:
    """A kind of card, in one version."""

    name: str
    aid: str
    atr: str
    version: tuple[int, int, int]
    """Of the object system."""
    longest_command: int
    channels: int


def iccsn(number: int) -> bytes:
    """Health care (80) in Germany (276), an invented issuer, and the card's number."""
    return bytes.fromhex(f"8027699999{number:010}")


def certificate_files(ca_name: str, ca: pki.Holder, name: str, card: pki.Holder) -> list[Element]:
    return [
        Place(f"EF.C.{ca_name}.CS.E256", "2F07", 0x07, 220, checksum=False).transparent(ca.certificate),
        Place(f"EF.C.{name}.E256", "2F06", 0x06, 222, checksum=False).transparent(card.certificate),
    ]


def card_image(
    product: Product, serial: bytes, root: pki.Holder, applications: list[str], children: list[Element], rules: Rules
) -> bytes:
    """`applications` are the AIDs below the root; `children` is all that is this kind of card's own."""
    entries = [tlv.encode(0x61, tlv.encode(0x4F, bytes.fromhex(aid))) for aid in (product.aid, *applications)]
    common = [
        _ATR.transparent(_capabilities(product), {f"{READ}, 00 d0 ?? ??": ALWAYS}),
        _DIR.structured(Structure.LINEAR_VARIABLE, 20, 32, entries, {READ_RECORDS: ALWAYS}),
        _GDO.transparent(tlv.encode(0x5A, serial)),
        _VERSION_2.transparent(_versions(product)),
        blueprint.root_key(root.name, root.key.point, pki.ROOT_FLAGS, pki.END),
    ]
    folder = blueprint.folder("MF", product.aid, [*common, *children], rules)
    return blueprint.image(product.name, folder, product.atr, serial, pki.START, product.channels)


def _product_code(name: str, version: tuple[int, int, int]) -> bytes:
    return _MAKER + name.encode().ljust(8)[:8] + bytes(version)


def _capabilities(product: Product) -> bytes:
    """EF.ATR: the buffer sizes, the historical bytes that announce extended length, and product codes."""
    sizes = (product.longest_command, _LONGEST_RESPONSE, product.longest_command, product.longest_command)
    channels = 0x10 | product.channels - 1 if product.channels > 1 else 0
    historical = b"\x80\x66\x05" + _MAKER + b"\x73\x96\x21" + bytes([0xE0 | channels])
    emulator = _product_code("EMULATOR", (1, 0, 0))
    announced = (
        tlv.encode(0xE0, *(tlv.encode(0x02, size.to_bytes(size.bit_length() // 8 + 1)) for size in sizes))
        + tlv.encode(0x5F52, historical)
        + tlv.encode(0xD0, bytes((4, 3, 0)))
        + tlv.encode(0xD2, emulator)
        + tlv.encode(0xD3, emulator)
        + tlv.encode(0xD4, _product_code(product.name, product.version))
        + tlv.encode(0xD6, emulator)
    )
    return announced + tlv.encode(0xCF, bytes(_ATR.size - len(announced) - 2))


def _versions(product: Product) -> bytes:
    """EF.Version2: of its own layout, the object system, the product, EF.GDO, EF.ATR and, on an eGK, EF.Logging."""
    first, second = bytes((1, 0, 0)), bytes((2, 0, 0))
    fields = {0xC0: second, 0xC1: bytes(product.version), 0xC2: _product_code(product.name, product.version)}
    fields |= {0xC4: first, 0xC5: second} | ({0xC7: first} if product.name.startswith("eGK") else {})
    return tlv.encode(0xEF, *(tlv.encode(tag, value) for tag, value in fields.items()))
