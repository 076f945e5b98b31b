"""The IBAN of an account by its bank's own rule, which the optional package kontocheck knows."""

_REASONS = {
    "FALSE": "the account's check digit is wrong",
    "FALSE_UNTERKONTO_ATTACHED": "the account's check digit is wrong",
    "INVALID_KTO": "the bank has no such account numbers",
    "INVALID_BLZ": "kontocheck does not know the bank code",
    "BLZ_MARKED_AS_DELETED": "the bank code has been withdrawn",
    "NO_IBAN_CALCULATION": "the bank does not allow it to be computed",
}


class BankRules:
    """`stale` says that the term of kontocheck's bank data has ended."""

    def __init__(self) -> None:
        self._lack: str | None = None
        self.stale = False
        try:
            import kontocheck

            kontocheck.lut_load(9, load_scl=False)
            self._library, self.stale = kontocheck, not kontocheck.lut_is_valid()
        except ImportError:
            self._lack = "kontocheck, which the extra 'sepa' installs, is not there to compute it"
        except Exception as error:  # its native library or its data; the tables must still do
            self._lack = f"kontocheck cannot be loaded ({error})"

    def iban(self, account: str) -> str:
        """`account` is the 18 digits of bank code and number. A ValueError says why there is no IBAN."""
        if self._lack:
            raise ValueError(self._lack)
        try:
            return str(self._library.create_iban(account[:8], account[8:]))
        except self._library.KontoCheckError as error:
            raise ValueError(_REASONS.get(str(error), f"kontocheck gives {error}")) from None
