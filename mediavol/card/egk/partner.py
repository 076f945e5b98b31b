"""The second card, an HBA or SMC-B, and its role authentication towards the eGK (gemSpec_COS 15.1.3)."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, date, datetime
from functools import cached_property

from mediavol.card import tlv
from mediavol.card.apdu import ALL_SHORT, Command, Status
from mediavol.card.cvc import Certificate, key_name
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
_SOURCES = {"DEZGW": "update", "DEGXX": "update --test"}
"""By the operator of a root: gematik's for real cards, and for test cards."""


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
        self._refuse_future()
        egk.select()
        try:
            if not any(all(_imported(egk, each) for each in chain) for chain in self._ways_to_ca()):
                raise self._unrelated(egk)
            import_certificate(egk, self._chain[1])
            with self.card.connection.transaction():
                self.card.select()
                self._pins.verify(self._pins.main)
                self._answer_challenge(egk)
        except StatusError as error:
            raise AuthenticationError(f"{_FAILED}: {error.message}", hint=self._advice(error.status)) from error

    def _refuse_future(self) -> None:
        """An eGK has no clock but the latest start date that it has been shown (N095.900 b.13)."""
        if (start := max(each.not_before for each in self._chain)) > _today():
            raise AuthenticationError(
                f"the {self.card.title}'s certificate starts in the future, on {start}, "
                "and would move the eGK's clock there for good",
                hint=f"Nothing was sent to the eGK. Check this computer's date ({_today()}), or use another card.",
            )

    def _ways_to_ca(self) -> Iterator[tuple[Certificate, ...]]:
        """The CA's certificate alone, since a card keeps the roots that it has imported; then longer chains."""
        yield (self._chain[0],)
        from mediavol.card.roots import chains, store

        yield from chains.chains_to(self._chain[0], (each for each in store.stored() if each.not_before <= _today()))

    def _unrelated(self, egk: Card) -> AuthenticationError:
        ours, theirs = key_name(self._chain[0].car), "unknown"
        with suppress(DamagedError, StatusError, AccessDeniedError):
            theirs = key_name(Certificate.parse(egk.read(objects.CA_CERTIFICATE).data).car)
        if ours == theirs:
            return AuthenticationError(
                f"{_FAILED}: the eGK rejects the {self.card.title}'s certificate, though both name the root {ours}",
                hint="Two root keys can have one name, as in different sets of test cards. Use cards of one set.",
            )
        hint = f"Get them with 'mediavol card roots {_SOURCES.get(ours[:5], 'add PATH')}'."
        if theirs not in ("unknown", ours[:5] + theirs[5:]):
            hint += " But these roots are of different operators, and test cards never pair with real ones."
        return AuthenticationError(
            f"{_FAILED}: the eGK's root is {theirs} and the {self.card.title}'s is {ours}, "
            "and no cross certificates at hand lead from the one to the other",
            hint=hint,
        )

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
    issuer = tlv.encode(0x83, certificate.car)
    card.do(Command(0x00, 0x22, 0x81, 0xB6, issuer), f"find the key {key_name(certificate.car)}")
    card.do(Command(0x00, 0x2A, 0x00, 0xBE, certificate.content), f"accept the certificate {key_name(certificate.chr)}")


def _imported(card: Commands, certificate: Certificate) -> bool:
    """False if the card lacks the issuer's key, or has another of that name."""
    try:
        import_certificate(card, certificate)
    except StatusError as error:
        if error.status not in (Status.KEY_NOT_FOUND, Status.WRONG_DATA):
            raise
        return False
    return True


def _today() -> date:
    return datetime.now(UTC).date()
