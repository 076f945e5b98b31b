import pytest

from mediavol.media.formats.importing import workbook
from mediavol.media.formats.importing.workbook import loading


@pytest.fixture
def in_process(monkeypatch):
    """Spares a test of many workbooks the start of a process for each."""
    monkeypatch.setattr(workbook, "_load", lambda file, rows, currency: loading.load(file.read(), rows, currency))
