"""The shapes of the answers, for OpenAPI. They describe what the routes send; they do not filter it."""

from pydantic import BaseModel, ConfigDict, Field

from mediavol.media.findings import Finding
from mediavol.service.http.overview import Condition


class _Open(BaseModel):
    """Has further keys, which depend on the medium."""

    model_config = ConfigDict(extra="allow")


class Problem(BaseModel):
    error: str = Field(description="The kind, such as not-found or damaged.")
    message: str
    where: str | None
    hint: str | None


class Served(BaseModel):
    id: str
    source: str
    medium: str
    container: str
    volume_id: str | None
    private: bool = Field(description="Reading or checking a file may send a PIN and be logged on the medium.")
    removable: bool
    writable: bool
    revision: int = Field(description="Grows with each change to the volume.")
    links: dict[str, str]


class Unavailable(Problem):
    source: str


class Volumes(BaseModel):
    volumes: list[Served]
    unavailable: list[Unavailable]


class Surveyed(BaseModel):
    folder: str
    name: str
    condition: Condition = Field(description="`unknown`: not understood. `unchecked`: a card or a drive.")
    errors: int
    warnings: int
    message: str | None = Field(description="Why there is no volume, or no verdict.")
    volume: Served | None


class Overview(BaseModel):
    title: str
    sources: list[Surveyed]


class Description(Served):
    folders: list[str]
    info: dict[str, object] = Field(description="As from 'mediavol info --json'.")


class File(_Open):
    name: str
    size: int | None = Field(description="Null while the file is locked.")
    modified: str | None
    damaged: bool
    locked: bool


class Files(_Open):
    medium: str
    container: str
    volume_id: str | None
    files: list[File]


class Findings(BaseModel):
    ok: bool
    findings: list[Finding]
    formats: dict[str, str] = Field(description="The format of each file that has one.")


class Stored(BaseModel):
    name: str
    findings: list[Finding]


class _View(BaseModel):
    name: str
    size: int | None
    damaged: bool


class Preview(_View):
    format: str | None
    text: str
    truncated: bool


class Table(BaseModel):
    columns: list[str]
    numeric: list[bool]
    rows: list[list[str | int | None]] = Field(description="Money and dates are strings.")


class Records(_View, Table):
    format: str
    offset: int
    total: int | None = Field(description="The rows that match; null while the end is far off.")
    more: bool


class Summary(_View):
    format: str
    truncated: bool
    parts: list[str | Table]
