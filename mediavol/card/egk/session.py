"""What can be done with an eGK. Each access is one transaction: select, authenticate, PIN, the work, the log record."""

from collections.abc import Callable
from contextlib import ExitStack
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Self

from mediavol.card.apdu import Command, Status
from mediavol.card.connection import CardConnection
from mediavol.card.egk import objects
from mediavol.card.egk.access import Action, Rule
from mediavol.card.egk.cos import Card, StatusError
from mediavol.card.egk.log import LogRecord
from mediavol.card.egk.objects import Application, Password
from mediavol.card.egk.pins import AuthenticationError, PinKeeper, pin_state
from mediavol.card.egk.storage import PREFIX, StatusRecord, Stored
from mediavol.card.egk.writing import Replacement, read_stored
from mediavol.media.errors import AccessDeniedError, MediaError, NoSpaceError, NotFoundError, UnknownMediumError
from mediavol.media.findings import Report
from mediavol.media.options import OpenOptions

if TYPE_CHECKING:
    from mediavol.card.egk.partner import Partner

Connect = Callable[[], CardConnection]

_PURPOSES = {"emergency": "N", "update": "A"}
_FOLDER_STATES: dict[int, str] = {Status.OK: "visible", Status.DEACTIVATED: "hidden"}
_ACTIVATE, _DEACTIVATE = 0x44, 0x04


class Egk:
    """Connects to the second card when that is first needed, and closes it. The eGK stays the caller's."""

    def __init__(self, card: Card, partner: Connect | None, options: OpenOptions) -> None:
        if card.kind != "egk":
            raise UnknownMediumError(
                f"the card is an {card.title}, not an eGK",
                where=card.connection.name,
                hint="Give it with --auth to open an eGK.",
            )
        self.card = card
        self.generation = objects.generation(card.version)
        self.passwords = objects.passwords(self.generation)
        self.pins = PinKeeper(card, options)
        self._connect = partner
        self._options = options
        self._partner: Partner | None = None

    def close(self) -> None:
        partner, self._partner = self._partner, None
        if partner:
            partner.card.connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def has_partner(self) -> bool:
        return self._connect is not None

    def visibility(self, application: Application) -> str:
        """``visible``, ``hidden`` or ``absent``. This selects the folder, so it belongs in a transaction."""
        return "absent" if self.generation == "G1" else _FOLDER_STATES.get(self.card.select(application.aid), "absent")

    def enter_hca(self) -> None:
        status = self.card.select(objects.HCA)
        if status == Status.FILE_NOT_FOUND:
            raise NotFoundError("the card has no health care application (DF.HCA)")
        if status != Status.OK:
            raise AccessDeniedError(
                "the card's health care application (DF.HCA) is blocked", hint="Only the insurer can lift that."
            )

    def read(self, application: Application, report: Report) -> Stored:
        def work() -> Stored:
            self._enter(application)
            purpose = _PURPOSES.get(self._options.purpose)
            with_pin = self._unlock(application, "read", consent=purpose is None)
            stored = read_stored(self.card, application)
            self._log(application, purpose or ("R" if with_pin else "r"), report)
            return stored

        return self.card.exclusively(work)

    def read_status(self, application: Application) -> StatusRecord:
        """The status file alone. It holds nothing personal, so this is not logged."""

        def work() -> StatusRecord:
            self._enter(application)
            self._unlock(application, "read")
            return StatusRecord(self.card.read(application.status).data)

        return self.card.exclusively(work)

    def replace(
        self, application: Application, record: bytes, before: Callable[[Stored], None], report: Report
    ) -> None:
        """Write a record, or with an empty one erase. `before` sees the old record first."""
        replacement = Replacement(self.card, application, record, before)
        letter = "W" if record else "E"

        def work() -> None:
            self._enter(application)
            _check_room(application, record, self.card.size_of(application.data))
            with_pin = self._unlock(application, "write", "read")
            replacement.apply()
            try:
                self._log(application, letter if with_pin else letter.lower(), report)
            except MediaError as error:  # the card may be gone, but its record is whole
                _not_logged(report, error.message)

        try:
            self.card.exclusively(work)
        except MediaError as error:
            error.hint = replacement.outcome or error.hint
            raise

    def set_hidden(self, application: Application, hidden: bool) -> bool:
        """False if it was so already."""

        def work() -> bool:
            if (self._enter(application, hidden_too=True) == "hidden") == hidden:
                return False
            self._unlock(application, "hide")
            command = Command(0x00, _DEACTIVATE if hidden else _ACTIVATE, 0x00, 0x00)
            self.card.do(command, f"{'hide' if hidden else 'show'} {application.folder}")
            return True

        return self.card.exclusively(work)

    def switch_pin(self, application: Application, on: bool) -> bool:
        """False if it was so already."""

        def work() -> bool:
            self._enter(application, hidden_too=True)
            return self.pins.switch(self.passwords[application.password], on)

        return self.card.exclusively(work)

    def read_log(self) -> list[LogRecord]:
        """The newest first. Only the insured person may read it."""

        def work() -> list[LogRecord]:
            self.enter_hca()
            self.pins.verify(self.passwords["MRPIN.home"])
            records = self.card.records(objects.LOGGING)
            return [LogRecord.parse(record.data, record.corrupt) for record in records if any(record.data)]

        return self.card.exclusively(work)

    def _enter(self, application: Application, *, hidden_too: bool = False) -> str:
        state = self.visibility(application)
        if state == "absent":
            raise NotFoundError(f"this card has no place for {application.kind.title} ({application.folder})")
        if state == "hidden":
            self.enter_hca()  # a blocked parent gives the same answer
            if not hidden_too:
                raise AccessDeniedError(
                    f"the {application.name} is hidden by the card's owner",
                    hint="The insured person can show it again with 'mediavol card unhide'.",
                )
            self.card.select(application.aid)
        return state

    def _unlock(self, application: Application, *actions: Action, consent: bool = False) -> bool:
        """Meet the rules of these actions, and end in the folder. True if the insured person's PIN had a part.

        With `consent`, a role that the card would let in without a PIN still needs the one that the
        owner has switched on. That is the Konnektor's policy for an ordinary read.
        """
        partner = self._second_card()
        rules = [Rule(self.generation, application.name, action) for action in actions]
        ways = [rule.way_for(partner.flags if partner else None) for rule in rules]
        needed = [self.passwords[way.password] for way in ways if way.password]
        consented = False
        if consent and not needed:
            needed, consented = self._consent(application)
        if partner:
            partner.authenticate(self.card)
            self.card.select(application.aid)
        try:
            verified = [self.pins.verify(password) for password in needed]
        except AccessDeniedError as error:
            if not isinstance(error, AuthenticationError):
                error.hint = self._other_way(rules[0], optional=not any(way.password for way in ways)) or error.hint
            raise
        return consented or any(verified)

    def _consent(self, application: Application) -> tuple[list[Password], bool]:
        """The password still to be asked for, and whether it has been given earlier in this run."""
        password = self.passwords[application.password]
        if password in self.pins.accepted:
            return [], True
        return ([] if pin_state(self.card, password.reference).state == "disabled" else [password]), False

    def _other_way(self, rule: Rule, *, optional: bool) -> str | None:
        if optional:
            return "Set MEDIAVOL_PIN, or type it at a terminal. --purpose emergency and --purpose update need none."
        return None if self.has_partner else rule.hint

    def _second_card(self) -> "Partner | None":
        if self._partner and not self._partner.card.connection.present():
            self.close()
        if self._connect and not self._partner:
            from mediavol.card.egk.partner import Partner

            with ExitStack() as stack:
                try:
                    card = Card(stack.enter_context(self._connect()), self._options)
                except NotFoundError as error:  # which would pass for "no document is stored"
                    raise AuthenticationError(error.message, where=error.where, hint=error.hint) from error
                self._partner = Partner(card, self._options)
                stack.pop_all()
        return self._partner

    def _log(self, application: Application, access_type: str, report: Report) -> None:
        """This comes last, since leaving the folder makes a G2 card forget the PINs verified in it."""
        if not self._partner:
            _not_logged(report, "the card takes a record only from an HBA or SMC-B")
            return
        actor = self._partner.card.serial, self._partner.holder
        record = LogRecord(datetime.now(UTC), application.log_type, access_type, *actor)
        try:
            self.enter_hca()
            self.card.append(objects.LOGGING, bytes(record))
        except (AccessDeniedError, StatusError) as error:
            _not_logged(report, error.message)


def _not_logged(report: Report, reason: str) -> None:
    report.warning("egk.not-logged", f"the access is not in the card's log: {reason}")


def _check_room(application: Application, record: bytes, size: int) -> None:
    if (excess := len(record) - size) > 0:
        raise NoSpaceError(
            f"the document is {excess} byte{'' if excess == 1 else 's'} too large: "
            f"zipped it has {len(record) - PREFIX}, and {application.data.name} of this card takes {size - PREFIX}",
            hint="Leave out some entries. The card is unchanged.",
        )
