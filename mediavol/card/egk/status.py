"""What ``card status`` tells of an eGK, an HBA or an SMC-B."""

from dataclasses import asdict
from typing import Any

from mediavol.card.apdu import Status
from mediavol.card.egk.cos import Card
from mediavol.card.egk.objects import APPLICATIONS, Application, Password
from mediavol.card.egk.pins import AuthenticationError, main_password, pin_state
from mediavol.card.egk.session import Connect, Egk
from mediavol.card.egk.storage import StatusRecord
from mediavol.media.errors import AccessDeniedError
from mediavol.media.options import OpenOptions


def card_status(card: Card, partner: Connect | None, options: OpenOptions) -> dict[str, Any]:
    """JSON values. The status files are as well guarded as the data, so they stay locked without a second card."""
    head = {
        "kind": card.kind,
        "serial": card.iccsn,
        "object_system": card.object_system,
        "atr": card.connection.atr.hex().upper(),
    }
    if card.kind != "egk":
        return {**head, "generation": None, "pins": [_pin(card, b"", main_password(card))], "applications": []}
    with Egk(card, partner, options) as egk:
        folders = {each.password: each.aid for each in APPLICATIONS}
        pins = [_pin(card, folders.get(name.removesuffix("_READ"), b""), each) for name, each in egk.passwords.items()]
        applications = [_application(egk, each) for each in APPLICATIONS]
        return {**head, "generation": egk.generation, "pins": pins, "applications": applications}


def _pin(card: Card, folder: bytes, password: Password) -> dict[str, Any]:
    def work() -> dict[str, Any]:
        if card.select(folder) == Status.FILE_NOT_FOUND:
            card.select()
        return {"name": password.name, **asdict(pin_state(card, password.reference))}

    return card.exclusively(work)


def _application(egk: Egk, application: Application) -> dict[str, Any]:
    visibility = egk.card.exclusively(lambda: egk.visibility(application))
    status = StatusRecord(b"").to_json() | {"state": "locked" if visibility == "visible" else visibility}
    if visibility == "visible" and egk.has_partner:
        try:
            status = egk.read_status(application).to_json()
        except AuthenticationError:
            raise
        except AccessDeniedError:
            pass
    return {"name": application.name, **status}
