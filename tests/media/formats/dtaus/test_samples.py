"""Files that other programs wrote, and another program reading ours."""

import os
import subprocess

import pytest

import mediavol as library
from tests.media.formats.dtaus.build import c, disk, files, logical, saved, write
from tests.support import expected, mediavol, missing, need_tool, sample, samples_under

OBANTOO = "/usr/share/java/obantoo-bin.jar"


@pytest.mark.parametrize("name", samples_under("dtaus"))
def test_each_sample_gets_its_verdict_and_sums(name):
    path, answer = sample(name), expected(name)
    unknown = answer["layout"] == "other" or name.endswith("empty_256")
    status = 0 if answer["valid"] else 2 if unknown else 1
    mediavol("check", path, status=status)
    if answer["logical_files"]:
        document = mediavol("show", path, "--as", "json", status=status).json()
        assert document["layout"] == answer["layout"]
        assert [
            {
                **{key: file[key] for key in ("kind", "count", "sum_cents")},
                **{key: int(file[key]) for key in ("sum_accounts", "sum_bank_codes")},
                "first_name": file["payments"][0]["name"] if file["payments"] else None,
            }
            for file in document["logical_files"]
        ] == answer["logical_files"]


@pytest.mark.parametrize(("name", "called"), [("pear_dtazv.txt", "DTAZV"), ("swissdta_836.dta", "Swiss DTA")])
def test_lookalikes_are_named(name, called, tmp_path):
    path = saved(tmp_path, sample(f"dtaus/lookalike/{name}").read_bytes(), "DTAUS0.TXT")
    assert called in mediavol("check", path, status=2).stderr
    assert called in write(path, status=2)[1].stderr


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("written_by_hbci4java_EUR_GK.dta", "written_by_jdtaus_tape_GK_8tx.bin"),
        ("written_by_jdtaus_disk_3files.bin", "written_by_jdtaus_tape_3files.bin"),
    ],
)
def test_our_tape_equals_that_of_jdtaus_but_for_the_sign_of_e5(ours, theirs, tmp_path):
    tape, _ = write(saved(tmp_path, sample(f"dtaus/{ours}").read_bytes()), "tape")
    with library.open(tape) as volume:
        records = list(volume.records("DTAUS"))
    rest = sample(f"dtaus/{theirs}").read_bytes()
    for record in records:
        size = int.from_bytes(rest[:2])
        assert (record[:16] + b"\0" + record[17:] if record[0] == 0xC5 else record) == rest[4:size]
        rest = rest[size:]
    assert not rest


def test_the_tape_of_jdtaus_becomes_the_file_of_hbci4java(tmp_path):
    path, _ = write(saved(tmp_path, sample("dtaus/written_by_jdtaus_tape_GK_8tx.bin").read_bytes()))
    assert path.read_bytes() == sample("dtaus/written_by_hbci4java_EUR_GK.dta").read_bytes()


@pytest.mark.parametrize("code", [0, 1])
def test_obantoo_accepts_our_files(code, tmp_path):
    java = need_tool("java", "default-jre-headless")
    if not os.path.exists(OBANTOO):
        missing("OBanToo (Debian package libobantoo-java)")
    lines = [f"02ZEILE {number}" for number in range(13)]
    given = [c(*lines[:count], C14="JÖRG MÜßIG-ÄPFEL") for count in range(14)] + [
        c("01UND CO", *lines, C14="JÖRG MÜßIG-ÄPFEL")
    ]
    path, _ = write(saved(tmp_path, disk(logical(*given))), "file", "--code", code)
    command = [java, "-Dfile.encoding=UTF-8", "-Dstdout.encoding=UTF-8", "-cp", OBANTOO]
    run = subprocess.run(
        [*command, "de.jost_net.OBanToo.Dtaus.DtausDateiParser", path], capture_output=True, check=True
    )
    output = run.stdout.decode(errors="replace")
    assert output.split()[-1] == "Fertig", run.stderr
    assert output.count("JÖRG MÜßIG-ÄPFEL") == 15


def test_hetget_and_mtools_find_the_file_on_our_carriers(tmp_path):
    source = saved(tmp_path, disk(logical(*[c("02MEHR", C5=number) for number in range(1, 60)])))
    tape, diskette = write(source, "tape")[0], write(source, "1440k")[0]
    subprocess.run(
        [need_tool("hetget", "hercules"), "-u", tape, tmp_path / "got", "1"], capture_output=True, check=True
    )
    assert files(tmp_path / "got") == files(source)
    (tmp_path / "got").unlink()
    subprocess.run([need_tool("mcopy", "mtools"), "-i", diskette, "::DTAUS0", tmp_path / "got"], check=True)
    assert (tmp_path / "got").read_bytes() == source.read_bytes()
