"""The accompanying note (Begleitzettel, Anhang x.3) and the sticker (Aufkleber, Anhang x.4)."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date

from mediavol.media.findings import Report
from mediavol.media.formats.dtaus import annexes, checking, codes, importing
from mediavol.media.formats.dtaus.annexes import Annex
from mediavol.media.formats.dtaus.banks import Directory, directory
from mediavol.media.formats.dtaus.model import MARK, Header, Totals, money, number
from mediavol.media.formats.dtaus.reading import Reader
from mediavol.media.formats.format import DataFile
from mediavol.media.volume import Volume

Line = tuple[str, str]
"""A caption and its value, which is empty where it is to be filled in by hand."""

_ORDINALS = ("ERSTEN", "ZWEITEN", "DRITTEN", "VIERTEN", "FÜNFTEN")
_CAPTION = 52


@dataclass(frozen=True)
class Slip:
    """`extras` go below the required lines, whose order nothing may interrupt."""

    titles: tuple[str, ...]
    lines: tuple[Line, ...]
    extras: tuple[Line, ...]
    sticker: tuple[Line, ...]


@dataclass(frozen=True)
class Particulars:
    """What a slip says, and the carrier does not."""

    density: int = 6250
    place: str | None = None
    recipient: str | None = None


def of_volume(volume: Volume, particulars: Particulars) -> tuple[list[Slip], Report]:
    """The slips, and the findings of a check: nobody should sign for a file that the bank will refuse."""
    found, report, banks = list[Slip](), Report(), directory()
    for file in importing.needed_payment_files(volume):
        checking.check(file, report.about(file.entry.name), banks)
        found += _slips(file, particulars, banks)
    report.merge(volume.notices)
    return found, report


def _slips(file: DataFile, particulars: Particulars, banks: Directory) -> Iterator[Slip]:
    """One for each logical file. A loose file gets the slip of the carrier that its layout is meant for."""
    reader, sums = Reader(file), []
    annex = annexes.of_volume(file.carrier.medium)
    if annex is annexes.LOOSE:
        annex = next(
            (one for one in (annexes.DISKETTE, *annexes.TARGETS.values()) if one.layout == reader.layout), annex
        )
    for logical in reader.logical_files():
        totals = Totals()
        for _ in totals.counting(logical.payments):
            pass
        sums.append((logical.header, totals))
    code = codes.DTAUS1 if reader.code() == codes.DTAUS1 else codes.DTAUS0
    for header, totals in sums:
        yield _slip(file, annex, annex.file_name(code), header, totals, particulars, banks)


def _slip(
    file: DataFile, annex: Annex, name: str, header: Header, totals: Totals, particulars: Particulars, banks: Directory
) -> Slip:
    volumes = _volume_numbers(file)
    cassette = annex in (annexes.CASSETTE, annexes.STREAMER)
    by_bank = header.kind.endswith("B")
    account = f"{header.bank_code} / {header.account}"
    sender = header.sending_bank_code if by_bank else account
    recipient = particulars.recipient or banks.names.get(number(header.bank_code) or 0) or "_" * 24
    execution = ("AUSFÜHRUNGSDATUM", _day(header.execution_date))
    cheques = "" if annex is annexes.DISKETTE else "/SCHECKAUSSTELLER"
    drawees = "" if annex is annexes.DISKETTE else "/BEZOGENEN KREDITINSTITUTE"
    lines = (
        *_carrier_lines(file, annex, volumes),
        ("ERSTELLUNGSDATUM", _day(header.created)),
        *([("ZEICHENDICHTE BPI", str(particulars.density)), _labels(file)] if annex is annexes.TAPE else []),
        *([execution] if cassette else []),
        ("ANZAHL DER DATENSÄTZE C (STÜCKZAHL)", str(totals.count)),
        (f"SUMME {'DM' if header.currency == MARK else 'EURO'} DER DATENSÄTZE C (FELD 12)", _figure(totals.amounts)),
        (f"KONTROLLSUMME DER KONTONUMMERN DER BEGÜNSTIGTEN/ZAHLUNGSPFLICHTIGEN{cheques}", str(totals.accounts)),
        (
            f"KONTROLLSUMME DER BANKLEITZAHLEN DER KREDITINSTITUTE DER BEGÜNSTIGTEN/ZAHLSTELLEN{drawees}",
            str(totals.bank_codes),
        ),
        ("BANKLEITZAHL/KONTONUMMER DES ABSENDERS", sender),
        ("NAME, BANKLEITZAHL/KONTONUMMER DES EMPFÄNGERS", f"{recipient},\n{account}"),
        ("ORT, DATUM", f"{particulars.place}, {_day(date.today())}" if particulars.place else ""),
        ("FIRMA UND UNTERSCHRIFT DES ABSENDERS", header.name),
    )
    noun = "MAGNETBAND" if annex is annexes.TAPE else "KASSETTEN" if cassette else "DISKETTEN"
    return Slip(
        titles=(
            "MAGNETBANDBEGLEITZETTEL" if annex is annexes.TAPE else "BEGLEITZETTEL",
            "BELEGLOSER DATENTRÄGERAUSTAUSCH",
            "SAMMEL-EINZIEHUNGSAUFTRAG" if header.kind.startswith("L") else "SAMMEL-ÜBERWEISUNGSAUFTRAG",
        ),
        lines=lines,
        extras=(execution,) if header.execution_date and not cassette else (),
        sticker=(
            ("ABSENDER", header.name),
            ("BANKLEITZAHL/KONTONUMMER", sender),
            (f"{noun}NUMMER", ", ".join(volumes)),
            ("DATEINAME", name if annex is not annexes.of_volume(file.carrier.medium) else _file_name(file)),
        ),
    )


def _carrier_lines(file: DataFile, annex: Annex, volumes: list[str]) -> list[Line]:
    if annex is annexes.TAPE:
        return [(f"BANDNUMMER DES {nth} MAGNETBANDES", id) for nth, id in zip(_ORDINALS, volumes, strict=False)]
    if annex in (annexes.CASSETTE, annexes.STREAMER):
        level = {"compact": "KOMPAKTSTUFE", "basic": "BASISSTUFE"}.get(file.carrier.info.get("labels", ""), "")
        return [("KOMPAKT-/BASISSTUFE", level), ("KASSETTENNUMMER", ", ".join(volumes))]
    return [("VOL-NUMMER DER DISKETTE", ", ".join(volumes))]


def _volume_numbers(file: DataFile) -> list[str]:
    return [id or "" for id in file.carrier.info.get("volume_ids") or [file.carrier.volume_id]]


def _labels(file: DataFile) -> Line:
    """VOL1, HDR1 and perhaps HDR2, which is what states a record length."""
    count = 0 if file.carrier.info.get("labels") == "none" else 3 if file.entry.lrecl else 2
    return "HEADER-ANZAHL", str(count) if file.carrier.medium == "tape" else ""


def _file_name(file: DataFile) -> str:
    return (file.entry.label or file.entry.name).rstrip()


def _day(value: date | None) -> str:
    return f"{value:%d.%m.%Y}" if value else ""


def _figure(cents: int) -> str:
    return f"{money(cents):,f}".translate(str.maketrans(".,", ",."))


def caption_lines(caption: str) -> list[str]:
    """Broken after a blank or a slash."""
    lines = [""]
    for word in re.findall("[^ /]+[ /]?", caption):
        if len(lines[-1] + word.rstrip()) > _CAPTION:
            lines.append("")
        lines[-1] += word
    return [line.rstrip() for line in lines]


def as_text(all_slips: Iterable[Slip]) -> Iterator[str]:
    for index, slip in enumerate(all_slips):
        yield from ["", "=" * 2 * _CAPTION, ""] if index else []
        yield from (*slip.titles, "", *_text_lines(slip.lines), "", f"{'':{_CAPTION}}  {'_' * 30}")
        yield from ["", *_text_lines(slip.extras)] if slip.extras else []
        yield from ("", "AUFKLEBER", *_text_lines(slip.sticker))


def _text_lines(lines: Iterable[Line]) -> Iterator[str]:
    for caption, value in lines:
        *first, last = caption_lines(caption)
        yield from (*first, f"{last:{_CAPTION}}  {' '.join(value.splitlines()) or '_' * 30}")
