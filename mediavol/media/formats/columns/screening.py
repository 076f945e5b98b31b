"""Checks many records by checking few: records with the same signature break the same rules.

A signature holds all that a format's rules can tell about a record (this field is blank, that number is zero), and
none of the values that only a message would quote. The rules themselves stay in the plain check.
"""

from collections import Counter
from collections.abc import Callable, Sequence

from mediavol.media.findings import Report, Severity, count_more, only_counted

_REMEMBERED = 20_000

Broken = list[tuple[Severity, str]]


class Screen:
    """The plain check gives its findings to `note`, which passes them on to the report."""

    def __init__(self, report: Report) -> None:
        self._report = report
        self._noted: Broken | None = None
        self._settled: dict[bytes, Broken] = {}
        """The signatures that need no explaining: they break no rule, or only rules whose findings are just counted."""

    def note(self, severity: Severity, rule: str, message: str, where: str | None) -> None:
        (self._report.error if severity == "error" else self._report.warning)(rule, message, where)
        if self._noted is not None:
            self._noted.append((severity, rule))

    def check(self, signatures: Sequence[bytes], explain: Callable[[int], bool]) -> None:
        """Has the effect of `explain` on each record in turn.

        `explain` applies the plain check to the record with this index, and says whether others of its signature
        would fare the same. An empty signature is one that could not be made.
        """
        if len(self._settled) > _REMEMBERED:
            self._settled.clear()
        settled, passed = self._settled, Counter(signatures)
        if not all(signature in settled for signature in passed):
            for index, signature in enumerate(signatures):
                if signature not in settled:
                    passed[signature] -= 1
                    self._learn(signature, explain, index)
        for signature, count in passed.items():
            for severity, rule in settled.get(signature, ()):
                count_more(self._report, severity, rule, count)

    def _learn(self, signature: bytes, explain: Callable[[int], bool], index: int) -> None:
        broken: Broken = []
        self._noted = broken
        if explain(index) and signature and all(only_counted(self._report, *one) for one in broken):
            self._settled[signature] = broken
        self._noted = None
