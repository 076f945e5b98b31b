import sqlite3
from contextlib import closing

import pytest

from tests.service.scan import saboteur


@pytest.fixture
def archive(tmp_path):
    (tmp_path / "archive").mkdir()
    return tmp_path / "archive"


@pytest.fixture
def db(tmp_path):
    return tmp_path / "archive.db"


@pytest.fixture
def opened(tmp_path, monkeypatch):
    """The log of the saboteur, which is then in every worker."""
    return saboteur.install(tmp_path / "site", monkeypatch)


def query(db, sql, *values):
    with closing(sqlite3.connect(db, timeout=30)) as connection, connection:
        return connection.execute(sql, values).fetchall()


def dump(db):
    with closing(sqlite3.connect(db)) as connection:
        return list(connection.iterdump())


def statuses(db):
    return {path.partition("/archive/")[2]: status for path, status in query(db, "SELECT path, status FROM images")}
