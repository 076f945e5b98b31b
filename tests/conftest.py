import os
import shutil

import pytest
from hypothesis import HealthCheck, settings

from mediavol.emulators.card.cardset import write_card_set

pytest.register_assert_rewrite("tests.support")

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=50, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def nothing_of_the_users_cards(monkeypatch, tmp_path_factory):
    """No secret comes from outside, and each test has a data folder of its own, which is made when it is needed."""
    for name in ("PIN", "AUTH_PIN", "NEW_PIN", "PUK", "CAN", "AUTH_CAN"):
        monkeypatch.delenv(f"MEDIAVOL_{name}", raising=False)
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path_factory.getbasetemp() / "data" / os.urandom(8).hex()))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI installs everything, so a skip there would hide a test that never runs."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"skipped in CI: {report.longrepr[2]}"
    return report


@pytest.fixture(scope="session")
def card_set(tmp_path_factory):
    folder = tmp_path_factory.mktemp("card_set")
    write_card_set(folder)
    return folder


@pytest.fixture
def cards(card_set, tmp_path):
    """A folder with a fresh copy of the test cards and their documents."""
    return shutil.copytree(card_set, tmp_path / "cards")
