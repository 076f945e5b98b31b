"""Images that other people made, against the answers of independent tools."""

import pytest

from tests.support import expected, mediavol, sample, samples_under, sha256

pytestmark = pytest.mark.usefixtures("either_path")

DAMAGED = {
    "tape/ljs009_vb_truncated.tap": ["tape.no-trailer"],
    "tape/tss_errorflag.tap": ["tape.bad-block"],
}


@pytest.mark.parametrize("name", samples_under("tape"))
def test_a_sample_lists_and_extracts_as_expected(name, tmp_path):
    path, answer, status = sample(name), expected(name), int(name in DAMAGED)
    listing = mediavol("ls", path, "--json", status=status).json()
    mediavol("extract", path, tmp_path, status=status)
    for key in ("medium", "container", "labels", "volume_id"):
        assert listing[key] == answer[key]
    files = [file for file in listing["files"] if not file["after_end"]]
    for file, wanted in zip(files, answer["files"], strict=True):
        assert file["label"] == wanted["name"]
        assert sha256(tmp_path / (file["name"] + ".damaged" * status)) == wanted["sha256"]
        assert {key: file[key] for key in wanted if key not in ("name", "sha256")}.items() <= wanted.items()
    findings = mediavol("check", path, "--json", status=status).json()["findings"]
    assert [finding["rule"] for finding in findings] == DAMAGED.get(name, [])


def test_old_blocks_after_the_end_are_a_numbered_file():
    path = sample("tape/vms_junk.tap")
    old = mediavol("ls", path, "--json", status=0).json()["files"][1]
    assert (old["name"], old["size"], old["blocks"], old["after_end"]) == ("FILE0002", 54 * 512, 54, True)
    assert mediavol("cat", path, "FILE0002", status=0).stdout[:512] in path.read_bytes()


def test_a_blank_century_after_1999_and_a_control_character():
    assert mediavol("ls", sample("tape/xmilib.aws"), "--json").json()["files"][0]["modified"] == "2021-03-09"
    file = mediavol("ls", sample("tape/ljs009_vb_truncated.tap"), "--json").json()["files"][0]
    assert (file["modified"], file["control"]) == ("1978-01-21", "M")


@pytest.mark.parametrize("name", [name for folder in ("dtaus", "edifact", "fat") for name in samples_under(folder)])
def test_no_other_sample_is_taken_for_a_tape(name):
    from mediavol.media.tape.containers import detect

    with open(sample(name), "rb") as file:
        assert detect(file) is None
