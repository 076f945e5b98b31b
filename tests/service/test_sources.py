import pytest

import mediavol as api
from tests.support import mediavol


@pytest.mark.parametrize("option", [("--deleted",), ("--container", "raw")])
def test_an_option_without_effect_says_so(tmp_path, option):
    (tmp_path / "note").write_text("UNB+UNOA:2+A+B+260101:1200+1'UNZ+0+1'")
    result = mediavol("ls", tmp_path / "note", *option, status=0)
    assert f"{option[0]} has no effect on this source [file.option-unused]" in result.stderr


def test_only_diskettes_are_merged(tmp_path):
    for name in "ab":
        api.create(tmp_path / f"{name}.aws", "tape", volume_id="T1")
    with pytest.raises(api.UnknownMediumError, match="--merge does not apply"):
        api.convert(tmp_path / "a.aws", tmp_path / "c.aws", merge=[tmp_path / "b.aws"])
    assert not (tmp_path / "c.aws").exists()


def test_a_read_that_is_merged_is_never_the_destination(tmp_path):
    for name in "ab":
        api.create(tmp_path / f"{name}.img", "360k")
    with pytest.raises(api.InvalidInputError, match="the same"):
        api.convert(tmp_path / "a.img", tmp_path / "b.img", merge=tmp_path / "b.img", force=True)
