"""Files of claims, and the CSV and JSON that ``calinx write`` takes."""

import io

import mediavol
from mediavol.media.formats.calinx import ledger, writing
from mediavol.media.formats.format import DataFile
from tests.fuzz.target import Target, run_source
from tests.media.formats.calinx.making import EVERY_FIELD, REVERSAL, joined, record, saved
from tests.media.formats.paths import run_both_paths
from tests.support import mediavol as command

_RECORDS = record(EVERY_FIELD, f13="MUÑOZ"), record(REVERSAL)


def _files(_folder):
    trimmed = "\n".join(one.rstrip() for one in _RECORDS)
    return [joined(*_RECORDS), "".join(_RECORDS).encode(), "".join(_RECORDS).encode("cp037"), trimmed.encode()]


def _read(data, folder):
    run_source(data, folder)
    (folder / "ledger").unlink(missing_ok=True)
    with mediavol.open(folder / "input") as volume:
        ledger.apply(folder / "ledger", DataFile(volume, "input"))


def _sheets(folder):
    path = saved(folder, joined(*_RECORDS))
    return [command("show", path, "--as", *form).stdout for form in (["json"], ["csv"], ["csv", "--dialect", "de"])]


def _write(data, folder):
    writing.write_calinx(io.BytesIO(data), folder / "written", force=True)
    with mediavol.open(folder / "written") as volume:
        assert mediavol.check(volume).ok


TARGETS = [
    Target("calinx", _files, _read),
    Target("calinx-columns", _files, run_both_paths),
    Target("calinx-write", _sheets, _write),
]
