"""What is learnt of one file of the archive. It travels between processes as a line of JSON."""

import json
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from mediavol.media.findings import Finding

Status = Literal["ok", "damaged", "unknown", "failed"]


class Reading(NamedTuple):
    """The options of `mediavol.open` with which a file is examined."""

    deep: bool = False
    container: str | None = None


class FileRow(NamedTuple):
    """A file within an image. Only one that was read whole has a `sha256`."""

    name: str
    size: int | None
    modified: str | None
    sha256: str | None
    format: str | None
    damaged: bool
    locked: bool


@dataclass(frozen=True)
class Result:
    """`failed` says nothing about the image, only about this try, so the next scan tries again."""

    status: Status
    sha256: str | None = None
    medium: str | None = None
    container: str | None = None
    volume_id: str | None = None
    errors: int = 0
    warnings: int = 0
    files: tuple[FileRow, ...] = ()
    findings: tuple[Finding, ...] = ()

    @classmethod
    def failure(cls, rule: str, message: str) -> "Result":
        return cls("failed", errors=1, findings=(Finding("error", rule, message),))

    def to_line(self) -> bytes:
        fields = {**vars(self), "findings": [vars(finding) for finding in self.findings]}
        return json.dumps(fields, ensure_ascii=False).encode(errors="replace") + b"\n"

    @classmethod
    def from_line(cls, line: bytes) -> "Result":
        fields: dict[str, Any] = json.loads(line)
        files, findings = fields.pop("files"), fields.pop("findings")
        return cls(
            **fields,
            files=tuple(FileRow(*row) for row in files),
            findings=tuple(Finding(**finding) for finding in findings),
        )
