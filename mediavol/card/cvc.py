"""Card-verifiable (CV) certificates of generation 2 (gemSpec_PKI, 6.4)."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from mediavol.card import tlv
from mediavol.media.errors import DamagedError

CERTIFICATE = 0x7F21
BODY = 0x7F4E
PROFILE = 0x5F29
CAR = 0x42
PUBLIC_KEY = 0x7F49
OID = 0x06
POINT = 0x86
CHR = 0x5F20
CHAT = 0x7F4C
FLAGS = 0x53
NOT_BEFORE = 0x5F25
NOT_AFTER = 0x5F24
SIGNATURE = 0x5F37

GENERATION_2 = b"\x70"
FLAG_LIST_TI = bytes.fromhex("2A8214004C048118")
"""The object identifier of the flags that roles are made of; the card issuer's system has a list of its own."""

_FLAG_BYTES = 7


@dataclass(frozen=True)
class Certificate:
    car: bytes
    """The name of the issuer's key (certification authority reference)."""
    chr: bytes
    """The name of this key (certificate holder reference): 8 bytes for a CA, 12 for a card."""
    flags: frozenset[int]
    flag_list: bytes
    """The object identifier that says what the flags mean."""
    not_before: date
    not_after: date
    public_point: bytes
    body: bytes
    """The whole 7F4E object, which is what the signature covers."""
    signature: bytes
    """R and S, of equal length."""

    @property
    def content(self) -> bytes:
        """The certificate as PSO VERIFY CERTIFICATE takes it."""
        return self.body + tlv.encode(SIGNATURE, self.signature)

    @property
    def links_roots(self) -> bool:
        """Whether it is a cross certificate. Flags 0 and 1 together mark a root's key."""
        return self.flags >= {0, 1} and len(self.chr) == len(self.car) and self.chr != self.car

    @classmethod
    def parse(cls, data: bytes) -> "Certificate":
        """From a 7F21 object, as a card's file holds it. What follows that is ignored."""
        try:
            return cls._parse(tlv.find(data, CERTIFICATE).value)
        except DamagedError as error:
            raise DamagedError(f"the CV certificate is broken: {error.message}") from None

    @classmethod
    def _parse(cls, content: bytes) -> "Certificate":
        body = tlv.find(content, BODY)

        def field(*path: int, sizes: tuple[int, ...]) -> bytes:
            value = tlv.find(body.value, *path).value
            if len(value) not in sizes:
                raise DamagedError(f"its object {path[-1]:02X} has {len(value)} bytes")
            return value

        if field(PROFILE, sizes=(1,)) != GENERATION_2:
            raise DamagedError("its profile is not 70")
        return cls(
            car=field(CAR, sizes=(8,)),
            chr=field(CHR, sizes=(8, 12)),
            flags=decode_flags(field(CHAT, FLAGS, sizes=(_FLAG_BYTES,))),
            flag_list=tlv.find(body.value, CHAT, OID).value,
            not_before=decode_date(field(NOT_BEFORE, sizes=(6,))),
            not_after=decode_date(field(NOT_AFTER, sizes=(6,))),
            public_point=field(PUBLIC_KEY, POINT, sizes=(65, 97, 129)),
            body=body.raw,
            signature=tlv.find(content, SIGNATURE).value,
        )


def key_name(reference: bytes) -> str:
    """Such as DEZGW860224. A CA's name begins with five letters; a card's is all numbers."""
    letters = reference[:5].decode() if reference[:5].isalpha() else ""
    return letters + reference[len(letters) :].hex().upper()


def decode_flags(flag_list: bytes) -> frozenset[int]:
    """Bit 0 is the top bit of the first byte."""
    return frozenset(bit for bit in range(8 * len(flag_list)) if flag_list[bit // 8] & 0x80 >> bit % 8)


def encode_flags(flags: Iterable[int]) -> bytes:
    return sum(1 << 8 * _FLAG_BYTES - 1 - bit for bit in set(flags)).to_bytes(_FLAG_BYTES)


def decode_date(digits: bytes) -> date:
    """YYMMDD, one digit to a byte."""
    if len(digits) == 6 and max(digits) <= 9:
        year, month, day = (10 * digits[at] + digits[at + 1] for at in (0, 2, 4))
        try:
            return date(2000 + year, month, day)
        except ValueError:
            pass
    raise DamagedError(f"{digits.hex().upper()} is no date")


def encode_date(day: date) -> bytes:
    return bytes(map(int, f"{day:%y%m%d}"))
