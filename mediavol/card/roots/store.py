"""The cross certificates that a user has brought, each a plain ``.cvc`` file in one folder."""

import hashlib
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from mediavol.card import cvc, tlv
from mediavol.card.cvc import Certificate, key_name
from mediavol.card.documents.kinds import root_name
from mediavol.card.roots import tsl
from mediavol.card.userdata import data_folder, keep
from mediavol.media.errors import DamagedError, InvalidInputError, LimitError, from_os_error
from mediavol.media.findings import Report
from mediavol.media.host.files import StrPath, read_head

MOST = 1000

_HEAD = 4096
_START = cvc.CERTIFICATE.to_bytes(2)


def folder() -> Path:
    return data_folder() / "roots"


def stored() -> list[Certificate]:
    """A file that someone has spoilt is left out, and adding its certificate again mends it."""
    found = set()
    for path in folder().glob("*.cvc"):
        with suppress(DamagedError):
            found.add(Certificate.parse(read_head(path, _HEAD) or b""))
    return sorted((each for each in found if each.links_roots), key=lambda each: (each.car, each.chr, each.content))


def card_roots() -> list[dict[str, Any]]:
    """The cross certificates that are kept for health cards, as ``card roots --json`` lists them."""
    return [
        {
            "signer": key_name(each.car),
            "root": key_name(each.chr),
            "not_before": each.not_before.isoformat(),
            "not_after": each.not_after.isoformat(),
            "file": str(_path(each)),
        }
        for each in stored()
    ]


def add_card_roots(*paths: StrPath) -> Report:
    """Keep the cross certificates of these ``.cvc`` files, trust lists (TSL) and folders of them.

    If a path has none, nothing is kept. The report warns of what was passed over.
    """
    report = Report()
    try:
        _keep([each for path in paths for each in _at_least_one(_in_path(Path(path), report), os.fspath(path), report)])
    except OSError as error:
        raise from_os_error(error) from error
    return report


def update_card_roots(*, test: bool = False, url: str | None = None) -> Report:
    """Download gematik's trust list for real or `test` cards, or the one at `url`, and keep its cross certificates."""
    if test and url is not None:
        raise InvalidInputError("--test and --url each name a trust list", hint="Give only one.")
    report = Report()
    where = url if url is not None else tsl.TEST_CARDS if test else tsl.REAL_CARDS
    _keep(_at_least_one(certificates_in(tsl.download(where), where, report), where, report))
    return report


def certificates_in(data: bytes, where: str, report: Report) -> Iterator[Certificate]:
    """The cross certificates in the bytes of one CV certificate, or of a trust list."""
    single, report = data.startswith(_START), report.about(where)
    for place, content in [(None, data)] if single else tsl.certificates(data, where):
        try:
            certificate = Certificate.parse(content)
        except DamagedError as error:
            report.warning("roots.unreadable", f"passed over: {error.message}", place)
            continue
        if certificate.links_roots:
            yield certificate
        elif single:  # a trust list also has each root's certificate of itself, which no card needs
            report.warning(
                "roots.not-cross", f"passed over: {key_name(certificate.chr)} is not certified as another root"
            )


def _in_path(path: Path, report: Report) -> Iterator[Certificate]:
    if not path.is_dir():
        yield from _in_file(path, report)
        return
    for inner in sorted(path.rglob("*")):
        head = read_head(inner, _HEAD) or b""
        if head.startswith(_START) or root_name(head) == tsl.ROOT:
            yield from _in_file(inner, report)
        elif inner.suffix.lower() == ".cvc":
            report.about(str(inner)).warning("roots.unreadable", "passed over: it is no binary CV certificate")


def _in_file(path: Path, report: Report) -> Iterator[Certificate]:
    with path.open("rb") as file:
        data = file.read(tsl.LARGEST + 1)
    if len(data) > tsl.LARGEST:
        raise tsl.too_large(str(path))
    return certificates_in(data, str(path), report)


def _at_least_one(certificates: Iterable[Certificate], where: str, report: Report) -> list[Certificate]:
    if found := list(certificates):
        return found
    hint = "Nothing was added. Name .cvc files in which one root certifies another, or gematik's trust list."
    raise InvalidInputError("it holds no cross certificate", where=where, hint=hint, findings=report.findings)


def _keep(certificates: list[Certificate]) -> None:
    old = set(stored())
    if len(old.union(certificates)) > MOST:
        raise LimitError(f"that would pass the limit of {MOST} cross certificates", hint="Nothing was added.")
    for certificate in set(certificates) - old:
        keep(_path(certificate), tlv.encode(cvc.CERTIFICATE, certificate.content))


def _path(certificate: Certificate) -> Path:
    """Two roots may share a name, so a digest is part of it."""
    digest = hashlib.sha256(certificate.content).hexdigest()[:12]
    return folder() / f"{key_name(certificate.car)}_signs_{key_name(certificate.chr)}_{digest}.cvc"
