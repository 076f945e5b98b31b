"""The headings of a sheet of payments, in German and in English."""

import re
from functools import lru_cache

from mediavol.media.formats.dtaus.showing import HEADER_COLUMNS, PAYMENT_COLUMNS
from mediavol.media.formats.importing import Columns


def _table(headings: dict[str, str]) -> dict[str, str]:
    return {heading: name for name, words in headings.items() for heading in words.split()}


# As they are compared: without underscores, and with umlauts spelt out.
_OWN = (*PAYMENT_COLUMNS, *HEADER_COLUMNS, "logical_file", "amount_cents")
_HEADINGS = {name.replace("_", ""): name for name in _OWN} | _table(
    {
        "name": "empfaenger empfaengername beguenstigter zahlungspflichtiger kontoinhaber payee payer recipient",
        "bank_code": "blz bankleitzahl empfaengerblz",
        "account": "konto kontonummer kontonr kto ktonr empfaengerkonto accountnumber accountno",
        "iban": "iban",
        "amount": "betrag",
        "purpose": "verwendungszweck zweck vwz",
        "currency": "waehrung whg waehr wkz waehrungskennzeichen waehrungscode curr ccy currencycode",
        "text_key": "textschluessel",
        "text_key_supplement": "textschluesselergaenzung",
        "customer_number": "internekundennummer",
        "execution_date": "ausfuehrungsdatum",
        "created": "erstellungsdatum",
        "sender_name": "auftraggeber auftraggebername absender",
        "sender_bank_code": "auftraggeberblz absenderblz",
        "sender_account": "auftraggeberkonto absenderkonto",
    }
)
_FALLBACKS = _table(
    {
        "name": "firma firmenname lieferant kreditor debitor kunde mitglied mitarbeiter namevorname nachnamevorname "
        "vornamename vornamenachname vorundnachname vorundzuname nameundvorname fullname company",
        "first_name": "vorname vornamen firstname givenname",
        "last_name": "nachname familienname zuname lastname surname familyname",
        "bank_code": "blzbic bicblz blznr",
        "account": "kontoiban ibankonto kontonriban ibankontonr kontonummeriban ibankontonummer ktonummer bankkonto",
        "iban": "ibannr ibannummer",
        "bic": "bic swift bicswift swiftbic biccode swiftcode",
        "purpose": "verwzweck verwendung buchungstext betreff zahlungsgrund",
        "text_key": "textschl",
        "execution_date": "ausfuehrungstag ausfuehrungstermin",
        "sender_iban": "senderiban",
    }
)
_FALLBACK_AMOUNT = re.compile(
    "(?:(?:zahl|zahlungs|ueberweisungs|lastschrift|auszahlungs|einzugs|abbuchungs|rechnungs|gesamt)betrag|"
    "(?:mitglieds|jahres)?beitrag|auszahlung|summe)(?:in)?(?:euro?)?|(?:in)?euro?|€"
)
# The party that a heading is about: "IBAN des Empfängers", "Auftraggeber-Konto".
_PAYEE = (
    "(?:(?:zahlungs)?empfaenger|beguenstigte[rn]?|zahlungspflichtige[rn]?|zahler|kontoinhaber|ktoinhaber|ktoinh|"
    "payee|payer|recipient|beneficiary|accountholder)(?:s|in)?"
)
_PARTIES = (("", _PAYEE), ("sender_", "(?:auftraggeber|absender)s?"))
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "_": None})


def _column(heading: str) -> str | None:
    key = heading.translate(_UMLAUTS)
    if (match := re.fullmatch("(.+?)(?:zeile|line)?0?([1-9]|1[0-4])", key)) and _HEADINGS.get(match[1]) == "purpose":
        return f"purpose_{int(match[2]):02d}"
    return "amount" if re.fullmatch("(amount|betrag)(in)?(euro?)?", key) else _HEADINGS.get(key)


@lru_cache(256)
def _fallback(heading: str) -> str | None:
    key = heading.translate(_UMLAUTS)
    if key in _FALLBACKS:
        return _FALLBACKS[key]
    if _FALLBACK_AMOUNT.fullmatch(key):
        return "amount"
    for prefix, party in _PARTIES:
        rest, count = re.subn(f"^{party}|(?:de[sr])?{party}$", "", key)
        name = _HEADINGS.get(rest or "name") or _FALLBACKS.get(rest)
        if count and name in (
            "name",
            "bank_code",
            "account",
            "iban",
            *(() if prefix else ("bic", "first_name", "last_name")),
        ):
            return f"{prefix}{name}"
    return None


COLUMNS = Columns(
    _column,
    "dtaus.ignored",
    hint="A sheet needs a header row with Name, Betrag, and IBAN or BLZ and Konto (name, amount, iban, bank_code, "
    "account). Name any other heading with --column, such as --column amount=Netto.",
    fallback=_fallback,
)
