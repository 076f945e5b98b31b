"""The headings of a table of IBANs or mandates. Those of an account are the same as in a sheet of payments."""

from mediavol.media.errors import InvalidInputError
from mediavol.media.formats.dtaus.importing import headings as payments
from mediavol.media.formats.importing import Choice, Columns, heading_key

IBAN_HINT = (
    "A table of IBANs needs a header row with BLZ, Konto and IBAN (bank_code, account, iban). "
    "Name any other heading with --column, such as --column iban=Neu."
)
MANDATE_HINT = (
    "A table of mandates needs a header row with Mandatsreferenz, Mandatsdatum, and IBAN or BLZ and Konto "
    "(mandate_id, signed, iban, bank_code, account). Name any other heading with --column."
)

# As they are compared: without underscores, and with umlauts spelt out.
_WORDS = {
    "iban": "neueiban ibanneu",
    "mandate_id": "mandate mandatereference mndtid mandat mandatsreferenz mandatsreferenznummer mandatsref "
    "mandatsnummer mandatsnr mandatsid mandatid",
    "signed": "mandatedate signaturedate dateofsignature dtofsgntr mandatsdatum mandatdatum mandatvom "
    "datumdesmandats unterschriftsdatum datumderunterschrift unterschriebenam",
    "sequence": "sequencetype seqtp sequenz sequenztyp lastschriftsequenz ausfuehrungsart",
    "scheme": "lclinstrm lastschriftart lastschrifttyp verfahren",
    "purpose_contains": "zweckenthaelt verwendungszweckenthaelt",
}
_OWN = {word: name for name, words in _WORDS.items() for word in (name.replace("_", ""), *words.split())}
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "_": None})
_SHARED = ("bank_code", "account", "iban", "customer_number")
_FOR_THE_READER = ("name", "first_name", "last_name", "bic")


def _field(key: str) -> str | None:
    return _OWN.get(key.translate(_UMLAUTS)) or (name if (name := payments.COLUMNS.named(key)) in _SHARED else None)


def _vaguer(key: str) -> str | None:
    name = payments.COLUMNS.named(key) or payments.COLUMNS.fallback(key)
    return _field(key) or (name if name in _SHARED + _FOR_THE_READER else key if key == "missing" else None)


def chosen_fields(choice: Choice) -> dict[str, str]:
    """The field for each `heading_key` that ``--column`` names."""
    fields: dict[str, str] = {}
    for field, heading in choice.headings:
        if not (name := _field(heading_key(field))):
            hint = f"The fields are {', '.join(dict.fromkeys([*_SHARED, *_WORDS]))}."
            raise InvalidInputError(f"there is no field {field!r}", where="--column", hint=hint)
        if fields.setdefault(heading_key(heading), name) != name:
            raise InvalidInputError(f"{heading!r} is named twice", where="--column")
    return fields


def columns(chosen: dict[str, str], hint: str) -> Columns:
    """One choice serves all tables, so in a table without a chosen heading the usual one still counts."""

    def named(key: str) -> str | None:
        return chosen.get(key) or (None if (name := _field(key)) in chosen.values() else name)

    return Columns(named, "sepa.ignored", hint=hint, fallback=_vaguer)
