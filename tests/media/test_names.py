from pathlib import PurePosixPath

from hypothesis import given
from hypothesis import strategies as st

from mediavol.media.entry import Names


def test_labels_are_mended():
    names = Names()
    labels = ["A/B", "..", "  ", "\x1b[2J", "PAY", "pay", "PAY~2", ".views", ".BLP.TRACE"]
    wanted = ["A_B", "__", "FILE", "_[2J", "PAY", "pay~2", "PAY~2~2", ".views~2", ".BLP.TRACE"]
    assert [names.claim(label, "FILE") for label in labels] == wanted


@given(st.lists(st.text("./\\\0 aA~2ä", max_size=4) | st.text(min_size=200, max_size=300)))
def test_any_labels_give_distinct_single_path_parts(labels):
    names = Names()
    given_out = [names.claim(label, "FILE") for label in labels]
    assert len({name.casefold() for name in given_out}) == len(labels)
    for name in given_out:
        assert PurePosixPath(name).parts == (name,)
        assert name != ".." and "\0" not in name and len(f"{name}.damaged".encode()) <= 255
