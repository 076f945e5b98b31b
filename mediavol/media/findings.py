"""What a check or a read has noticed."""

from collections import Counter
from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

Severity = Literal["error", "warning"]

KEPT_PER_RULE = 1000


@dataclass(frozen=True)
class Finding:
    """One fault. `rule` is a stable id such as ``tape.block-count``; `file` is None for the whole volume."""

    severity: Severity
    rule: str
    message: str
    file: str | None = None
    where: str | None = None

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    def concerns(self, name: str) -> bool:
        """Whether it is about this file, a folder above it, or the whole volume."""
        return self.file is None or f"{name}/".startswith(f"{self.file}/")

    def __str__(self) -> str:
        place = "".join(f"{part}: " for part in (self.file, self.where) if part)
        return f"{self.severity}: {place}{self.message} [{self.rule}]"


class Report:
    """Collects findings. A repeated finding is kept once; past 1,000 of one rule they are only counted."""

    def __init__(self) -> None:
        self._kept: dict[Finding, None] = {}
        self._counts: Counter[tuple[Severity, str]] = Counter()
        self._file: str | None = None

    def about(self, file: str | None) -> "Report":
        """The same report, giving this file's name to what is added without one."""
        view = copy(self)
        view._file = file
        return view

    def error(self, rule: str, message: str, where: str | None = None) -> None:
        self._note("error", rule, message, where)

    def warning(self, rule: str, message: str, where: str | None = None) -> None:
        self._note("warning", rule, message, where)

    def _note(self, severity: Severity, rule: str, message: str, where: str | None) -> None:
        if only_counted(self, severity, rule):  # spares building what would be dropped
            self._counts[severity, rule] += 1
        else:
            self.add(Finding(severity, rule, message, self._file, where))

    def add(self, finding: Finding) -> None:
        if finding.file is None and self._file is not None:
            finding = replace(finding, file=self._file)
        if finding in self._kept:
            return
        key = finding.severity, finding.rule
        self._counts[key] += 1
        if self._counts[key] <= KEPT_PER_RULE:
            self._kept[finding] = None

    def merge(self, other: "Report") -> None:
        for finding in list(other._kept):
            self.add(finding)
        for key, count in list(other._counts.items()):
            self._counts[key] += max(0, count - KEPT_PER_RULE)

    def discard(self, findings: Iterable[Finding]) -> None:
        """Drop findings that no longer hold."""
        for finding in findings:
            if finding in self._kept:
                del self._kept[finding]
                self._counts[finding.severity, finding.rule] -= 1

    def count(self, severity: Severity) -> int:
        """How many findings there were, kept or not."""
        return sum(count for (level, _), count in self._counts.items() if level == severity)

    @property
    def ok(self) -> bool:
        """True if there is no error. Warnings do not count."""
        return not self.count("error")

    @property
    def findings(self) -> list[Finding]:
        """The kept findings, then one for each rule that had more, with their number."""
        return list(self._kept) + [
            Finding(severity, rule, f"{count - KEPT_PER_RULE} more findings of this rule are not shown")
            for (severity, rule), count in self._counts.items()
            if count > KEPT_PER_RULE
        ]

    def __iter__(self) -> Iterator[Finding]:
        return iter(self.findings)

    def to_json(self) -> dict[str, Any]:
        return {"ok": self.ok, "findings": [finding.to_json() for finding in self]}


def only_counted(report: Report, severity: Severity, rule: str) -> bool:
    """Whether the report keeps no further finding of this rule, so that none need be put into words."""
    return report._counts[severity, rule] > KEPT_PER_RULE


def count_more(report: Report, severity: Severity, rule: str, number: int) -> None:
    """Add findings of a rule that is `only_counted`."""
    report._counts[severity, rule] += number
