import subprocess

import pytest

from mediavol import InvalidInputError
from mediavol.media.text import codepages
from tests.support import need_tool


@pytest.mark.parametrize(
    ("ours", "theirs", "size"),
    [
        ("cp1047", "IBM1047", 256),
        ("ibm-1148", "IBM1148", 188),
        ("1141", "IBM1141", 188),
        ("din66003", "DIN_66003", 128),
    ],
)
def test_added_code_pages_agree_with_iconv(ours, theirs, size):
    """The euro pages are compared below byte BC, where the tables differ on macron against overline."""
    data, command = bytes(range(size)), [need_tool("iconv", "libc-bin"), "-f", theirs, "-t", "UTF-8"]
    text = subprocess.run(command, input=data, capture_output=True, check=True).stdout.decode()
    assert data.decode(codepages.lookup(ours)) == text
    assert codepages.encode(text, codepages.lookup(ours)) == data


@pytest.mark.parametrize("name", ["klingon", "hex", "a\0"])
def test_an_unknown_code_page_is_refused(name):
    with pytest.raises(InvalidInputError, match="no code page"):
        codepages.lookup(name)


def test_a_missing_character_is_named():
    with pytest.raises(InvalidInputError, match=r"line 3: cp037 has no character '€' \(U\+20AC\)"):
        codepages.encode("5 €", "cp037", "line 3")
