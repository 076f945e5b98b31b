"""The second card, an HBA or SMC-B, and its role authentication towards the eGK (gemSpec_COS 15.1.3)."""

from functools import cached_property

from mediavol.card import tlv
from mediavol.card.apdu import ALL_SHORT, Command, Status
from mediavol.card.cvc import Certificate
from mediavol.card.documents import x509
from mediavol.card.egk import objects
from mediavol.card.egk.cos import Card, Commands, StatusError
from mediavol.card.egk.pins import AuthenticationError, PinKeeper
from mediavol.media.errors import AccessDeniedError, DamagedError, InvalidInputError
from mediavol.media.options import OpenOptions

_ROLE_KEY = tlv.encode(0x84, b"\x06")
_ROLE_ALGORITHM = tlv.encode(0x80, b"\x00")  # elcRoleAuthentication on one side, elcRoleCheck on the other
_CHALLENGE = 16
_FAILED = "card-to-card authentication failed"


class Partner:
    def __init__(self, card: Card, options: OpenOptions) -> None:
        if card.kind == "egk":
            raise AuthenticationError(
                "the --auth card is an eGK", where=card.connection.name, hint="Give an HBA or an SMC-B."
            )
        self.card = card
        self._pins = PinKeeper(card, options)
        self._chain = card.exclusively(self._read_chain)

    @property
    def flags(self) -> frozenset[int]:
        """A certificate grants no more than its issuer has (N095.900)."""
        return self._chain[0].flags & self._chain[1].flags

    @cached_property
    def holder(self) -> str:
        """The person's or institution's name for the log; blank if the card does not tell it."""
        return self.card.exclusively(self._read_holder)

    def authenticate(self, egk: Card) -> None:
        """Prove the role to the eGK. The certificates go first: if it rejects them, no PIN has been asked for."""
        egk.select()
        try:
            for certificate in self._chain:
                import_certificate(egk, certificate)
            with self.card.connection.transaction():
                self.card.select()
                self._pins.verify(self._pins.main)
                self._answer_challenge(egk)
        except StatusError as error:
            raise AuthenticationError(f"{_FAILED}: {error.message}", hint=self._advice(error.status)) from error

    def _answer_challenge(self, egk: Card) -> None:
        public_key = tlv.encode(0x83, self._chain[1].chr)
        self.card.do(Command(0x00, 0x22, 0x41, 0xA4, _ROLE_KEY + _ROLE_ALGORITHM), "choose its role key")
        egk.do(Command(0x00, 0x22, 0x81, 0xA4, public_key + _ROLE_ALGORITHM), "choose the role's key")
        token = egk.do(Command(0x00, 0x84, 0x00, 0x00, le=_CHALLENGE), "give a challenge") + egk.serial[-8:]
        signature = self.card.do(Command(0x00, 0x88, 0x00, 0x00, token, ALL_SHORT), "sign the challenge")
        egk.do(Command(0x00, 0x82, 0x00, 0x00, signature), "accept the signature")

    def _advice(self, status: int) -> str:
        if status == Status.BLOCKED:
            return (
                f"The {self.card.title}'s certificate has expired for this eGK; it ends on {self._chain[1].not_after}."
            )
        if status in (Status.KEY_NOT_FOUND, Status.WRONG_DATA):
            return "Both cards must descend from one root key; test cards and real cards never do."
        return "Try another HBA or SMC-B. --trace shows each step."

    def _read_chain(self) -> list[Certificate]:
        self.card.select()
        files = objects.CA_CERTIFICATE, objects.ROLE_CERTIFICATE
        try:
            return [Certificate.parse(self.card.read(file).data) for file in files]
        except (DamagedError, InvalidInputError, StatusError, AccessDeniedError) as error:
            raise AuthenticationError(
                f"{_FAILED}: the {self.card.title} has no usable CV certificate: {error.message}"
            ) from error

    def _read_holder(self) -> str:
        for file in objects.HOLDER_CERTIFICATES if self.card.select(objects.ESIGN) == Status.OK else ():
            try:
                certificate = x509.load(self.card.read(file).data)
            except (StatusError, AccessDeniedError):
                continue
            if certificate:
                person = " ".join(filter(None, (certificate.surname, certificate.given_name)))
                return person if person and self.card.kind == "hba" else certificate.common_name
        return ""


def import_certificate(card: Commands, certificate: Certificate) -> None:
    """Have the card check a certificate with its issuer's key, and keep the key in it."""
    card.do(
        Command(0x00, 0x22, 0x81, 0xB6, tlv.encode(0x83, certificate.car)), f"find the key {_named(certificate.car)}"
    )
    card.do(Command(0x00, 0x2A, 0x00, 0xBE, certificate.content), f"accept the certificate {_named(certificate.chr)}")


def _named(reference: bytes) -> str:
    """A CA's name begins with five letters; a card's is all numbers."""
    letters = reference[:5].decode() if reference[:5].isalpha() else ""
    return letters + reference[len(letters) :].hex().upper()
