"""Text keys (Textschlüssel): which an annex allows (Anhang x.5), and with which supplements (1.2, 7 and 8)."""

from mediavol.media.findings import Severity
from mediavol.media.formats.dtaus.annexes import CREDIT_KEYS, DEBIT_KEYS, Annex

RETURNED_DEBIT, RETURNED_TRANSFER = 9, 59

_ORDINARY = (0, 888)  # 888 marks a non-resident
_SUPPLEMENTS = {
    4: _ORDINARY,
    5: (*_ORDINARY, 5, 6, 8, 10, 11, 15, 19, 21),
    51: (*_ORDINARY, 505, 506, 510, 511, 521),
    53: _ORDINARY,
    56: (0,),
    67: _ORDINARY,
    68: _ORDINARY,
    69: _ORDINARY,
}
_RETURN_SUPPLEMENTS = {
    RETURNED_DEBIT: [10 * key + reason for key in (4, 5) for reason in range(9)],
    RETURNED_TRANSFER: [10 * key + reason for key in CREDIT_KEYS - {RETURNED_TRANSFER} for reason in range(1, 7)],
}

Objection = tuple[Severity, str, str, str]
"""Severity, rule, message and field."""


def objection(annex: Annex, kind: str, key: int, supplement: int | None) -> Objection | None:
    """What speaks against this key in a logical file of this kind, which is empty if it is not known."""
    credit, by_customer = key in annex.credit_keys, kind.endswith("K")
    if not credit and key not in DEBIT_KEYS:
        return "error", "text-key", f"the text key {key:02d} is not permitted on {annex.carrier}", "C7a"
    if kind and credit != kind.startswith("G"):
        wrong, right = ("credit", "debits") if credit else ("debit", "credits")
        return "error", "mixed-kinds", f"the text key {key:02d} is a {wrong}, in a file of {right} ({kind})", "C7a"
    if by_customer and key in _RETURN_SUPPLEMENTS:
        return "error", "text-key", f"the text key {key:02d} is only for files that a bank delivers", "C7a"
    known = (_SUPPLEMENTS if by_customer else _RETURN_SUPPLEMENTS).get(key)
    if known and supplement is not None and supplement not in known:
        return "warning", "text-key-supplement", f"{supplement:03d} is no known supplement of the key {key:02d}", "C7b"
    if by_customer and key in annex.bank_keys:
        return "warning", "bank-text-key", f"some banks take the text key {key} only from other banks", "C7a"
    return None
