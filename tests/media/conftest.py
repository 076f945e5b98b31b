import pytest

from mediavol.media import kernel
from tests.support import missing


@pytest.fixture
def compiled():
    if kernel.native is None:
        missing("the C kernel (make kernel)")


@pytest.fixture(params=["kernel", "plain"])
def either_path(request, monkeypatch):
    """Runs a test with the C kernel and without it, in this process and in those that it starts."""
    if request.param == "kernel":
        request.getfixturevalue("compiled")
    monkeypatch.setattr(kernel, "enabled", request.param == "kernel")
    monkeypatch.setenv("MEDIAVOL_NO_KERNEL", "" if request.param == "kernel" else "1")
