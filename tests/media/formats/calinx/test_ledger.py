"""``calinx apply``, ``export`` and ``summary``."""

import os
import signal
import sqlite3
import stat
import subprocess
import sys
from contextlib import closing

import pytest

from tests.media.formats.calinx.making import EVERY_FIELD, REVERSAL, joined, record, saved
from tests.support import mediavol


class Ledger:
    def __init__(self, folder):
        self.folder, self.path = folder, folder / "ledger ?#%.db"

    def apply(self, *records, status=0):
        return mediavol("calinx", "apply", self.path, saved(self.folder, joined(*records)), status=status)

    def state(self):
        records = mediavol("calinx", "export", self.path, "--as", "json", status=0).json()["records"]
        return [(one["batch_number"], one["claim_number"], one["net_amount_due"]) for one in records]


@pytest.fixture
def ledger(tmp_path):
    made = Ledger(tmp_path)
    made.apply(record(f44="A"), record(f44="B"))
    return made


A, B = ("04001", "A", "150.00"), ("04001", "B", "150.00")
LATER, CHEAP = {3: "04002"}, {41: "0000100 "}


def again(number, action):
    return {6: f"{number:02d}", 7: action, 8: ""}


def test_a_correction_replaces_just_its_records(ledger):
    assert "0 added, 1 replaced, 0 deleted" in ledger.apply(record(again(1, "02"), CHEAP, f44="A")).text
    assert ledger.state() == [("04001", "A", "1.00"), B]


def test_a_deletion_takes_the_whole_batch_of_that_plan(ledger):
    ledger.apply(record(LATER, f44="C"))
    ledger.apply(record(f2="0100", f44="A"))
    ledger.apply(record(again(1, "03"), f44="A"))
    assert ledger.state() == [("04002", "C", "150.00"), A]
    assert "has been deleted" in ledger.apply(record(again(2, "02"), f44="A"), status=2).stderr
    ledger.apply(record(again(2, "05"), f44="B"))
    assert B in ledger.state()


def test_a_replacement_deletes_and_adds(ledger):
    ledger.apply(record(again(1, "05"), CHEAP, f44="B"), record(again(1, "05"), f44="C"))
    assert ledger.state() == [("04001", "B", "1.00"), ("04001", "C", "150.00")]


def test_record_indicators_reach_into_earlier_batches(ledger):
    ledger.apply(record(LATER, CHEAP, f8="01", f44="A"), record(LATER, f8="02", f44="B"), record(LATER, f44="C"))
    assert ledger.state() == [("04002", "A", "1.00"), ("04002", "C", "150.00")]
    assert "calinx.ledger-moved" in ledger.apply(record(again(1, "02"), f44="A")).stderr


@pytest.mark.parametrize(("changes", "count"), [(LATER | {8: "01"}, 3), (LATER | {8: "02"}, 2), (again(1, "02"), 3)])
def test_changing_a_record_that_never_came_is_a_warning(ledger, changes, count):
    assert "calinx.ledger-unknown" in ledger.apply(record(changes, f44="C")).stderr
    assert len(ledger.state()) == count


def test_a_reversal_is_a_record_of_its_own_and_nets_out(ledger):
    assert ledger.apply(record(LATER, REVERSAL, f44="A"), record(LATER, CHEAP, f44="C")).stderr == ""
    assert ledger.state() == [A, B, ("04002", "A", "-150.00"), ("04002", "C", "1.00")]
    batches = mediavol("calinx", "summary", ledger.path, "--as", "json", status=0).json()["batches"]
    assert [list(one.values()) for one in batches] == [
        ["0099", "04001", 2, 2, 0, "20.00", "300.00", "311.00"],
        ["0099", "04002", 2, 1, 1, "0.00", "-149.00", "0.00"],
    ]
    assert "-149.00" in mediavol("calinx", "summary", ledger.path, status=0).text
    assert "-149,00" in mediavol("calinx", "summary", ledger.path, "--as", "csv", "--dialect", "de", status=0).text


def test_a_reversal_of_another_amount_in_a_later_file_is_a_warning(ledger):
    assert "calinx.ledger-reversal" in ledger.apply(record(LATER, REVERSAL, f44="A", f41="0000001-")).stderr


def test_applying_a_file_twice_changes_nothing_even_later_or_with_other_line_ends(ledger):
    ledger.apply(record(again(1, "02"), CHEAP, f44="A"))
    before = ledger.path.read_bytes()
    assert "already applied" in ledger.apply(record(f44="A"), record(f44="B").rstrip()).text
    assert ledger.path.read_bytes() == before


@pytest.mark.parametrize(
    ("records", "reason"),
    [
        ([record(again(2, "02"), f44="A")], "out of order"),
        ([record(f44="C")], "out of order"),
        *(([record(LATER, again(1, action), f44="A")], "unknown") for action in ("02", "03", "05")),
        ([record(LATER, f44="C"), record(LATER, f44="A")], "calinx.ledger-exists"),
        ([record(again(1, "05"), f44="C")] * 2, "calinx.ledger-exists"),
        ([record(LATER, f44="C"), record(LATER, f44="D", f16="7")], "calinx.code"),
        (["no claims"], "no CALINX records"),
    ],
)
def test_a_refused_file_leaves_the_ledger_as_it_was(ledger, records, reason):
    before = ledger.path.read_bytes()
    assert reason in ledger.apply(*records, status=2).stderr
    assert (ledger.path.read_bytes(), ledger.state()) == (before, [A, B])


def test_a_file_from_a_damaged_tape_is_refused(tmp_path):
    tape = tmp_path / "rx.aws"
    source = saved(tmp_path, joined(*(record(f44=number) for number in range(3))))
    mediavol("create", tape, "--medium", "tape", "--volume-id", "RX0001", status=0)
    mediavol("put", tape, source, "--text", "--recfm", "F", "--lrecl", 612, status=0)
    os.truncate(tape, 3 * 86 + 6 + 2 * 618)
    assert "file.damaged" in mediavol("calinx", "apply", tmp_path / "ledger", tape, status=2).stderr


@pytest.mark.parametrize("form", ["csv", "json"])
def test_export_has_the_form_of_show(tmp_path, form):
    ledger = Ledger(tmp_path)
    ledger.apply(record(EVERY_FIELD, f13="MUÑOZ"), record(REVERSAL))
    shown = mediavol("show", tmp_path / "claims.txt", "--as", form).stdout
    assert mediavol("calinx", "export", ledger.path, "--as", form, status=0).stdout == shown


def test_the_ledger_is_private_and_only_a_whole_file_makes_it(tmp_path):
    ledger = Ledger(tmp_path)
    for command in ("export", "summary"):
        mediavol("calinx", command, ledger.path, status=2)
    ledger.apply(record(again(1, "02")), status=2)
    assert os.listdir(tmp_path) == ["claims.txt"]
    ledger.apply(record())
    before = ledger.path.read_bytes()
    ledger.state()
    assert stat.S_IMODE(ledger.path.stat().st_mode) == 0o600
    assert (ledger.path.read_bytes(), len(os.listdir(tmp_path))) == (before, 2)


@pytest.mark.parametrize(("pragma", "reason"), [("user_version = 2", "version 2"), ("application_id = 0", "no CALINX")])
def test_a_newer_or_foreign_database_is_refused_and_untouched(ledger, pragma, reason):
    with closing(sqlite3.connect(ledger.path)) as database:
        database.execute(f"PRAGMA {pragma}")
    before = ledger.path.read_bytes()
    assert reason in ledger.apply(record(LATER, f44="C"), status=2).stderr
    assert reason in mediavol("calinx", "summary", ledger.path, status=2).stderr
    assert ledger.path.read_bytes() == before


KILLED = """
import itertools, os, signal, sys, mediavol
from mediavol.media.formats.calinx import ledger
from mediavol.media.formats.format import DataFile
done = itertools.count()
file = DataFile(mediavol.open(sys.argv[2]), "big")
ledger.apply(sys.argv[1], file, progress=lambda _: next(done) == 5000 and os.kill(os.getpid(), signal.SIGKILL))
"""


def test_killing_apply_midway_leaves_the_ledger_as_it_was(ledger):
    """By then the old records are deleted, and SQLite has had to write pages out."""
    big = saved(ledger.folder, joined(*(record(again(1, "05"), f44=number) for number in range(5100))), "big")
    before = ledger.path.read_bytes()
    assert subprocess.run([sys.executable, "-c", KILLED, ledger.path, big], check=False).returncode == -signal.SIGKILL
    assert os.path.getsize(f"{ledger.path}-wal") > 1 << 20
    assert (ledger.path.read_bytes(), ledger.state()) == (before, [A, B])
    assert "5100 added, 0 replaced, 2 deleted" in mediavol("calinx", "apply", ledger.path, big, status=0).text
