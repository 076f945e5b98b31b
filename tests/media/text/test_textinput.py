import io

import pytest

from mediavol import InvalidInputError, Report
from mediavol.media.text.textinput import read_lines


@pytest.mark.parametrize("text", ["Müller;Straße\n", "Große Straße\n", "José Hernández\n", "JÖRG ÜBEL\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850"])
def test_the_encoding_is_found_and_a_guess_is_told(text, encoding):
    report = Report()
    assert list(read_lines(io.BytesIO(text.encode(encoding)), None, report)) == [text]
    assert [finding.rule for finding in report] == (["input.encoding"] if encoding.startswith("cp") else [])


def test_a_mixture_is_refused_at_its_line():
    with pytest.raises(InvalidInputError, match="line 3"):
        list(read_lines(io.BytesIO("ä\nb\n".encode() + "ü\n".encode("cp1252"))))


def test_a_named_code_page_is_believed():
    assert list(read_lines(io.BytesIO("Łódź".encode("cp1250")), "cp1250")) == ["Łódź"]
