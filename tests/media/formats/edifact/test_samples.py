"""Real interchanges, the guide's examples, and what went wrong for the users of other tools."""

import pytest

from tests.media.formats.edifact.making import UNB, body, interchange, message, read, saved, wrap
from tests.support import expected, mediavol, sample, samples_under


@pytest.mark.parametrize("name", samples_under("edifact"))
def test_verdict_and_counts_are_those_of_an_independent_tool(name):
    path, answer = sample(name), expected(name)
    status = 0 if answer["valid"] else 1
    assert mediavol("check", path, "--json", status=status).json()["ok"] == answer["valid"]
    found = mediavol("show", path, "--as", "json", status=status).json()["interchanges"]
    assert len(found) == answer["interchanges"]
    assert found[0]["syntax"] == answer["syntax"]
    assert sum(len(one["groups"]) for one in found) == answer["groups"]
    assert sum(len(one["messages"]) for one in found) == answer["messages"]
    assert sum(one["segment_count"] for one in found) == answer["segments"]


def test_the_guides_first_examples_make_an_interchange(tmp_path):
    """Its UNG has two wrong check digits, and nine bytes of EDC would end with a control byte alone."""
    text = (
        "UNA:+.?*'UNB+UNOA:4+4012345000009:14+4000004000002:14:4000004000099+20021013:1043\n"
        "+12345555+REF:AA++A+1+EANCOM-DISI+1'"
        "UNG+INVOIC+4012385946284:14+4356891275349:14+20021013:1040+471123+UN+D:0\n1B:EAN010+PASSWORT'"
        "UNO+OB000001+1:CER123+48:EDC*62:PKCS7+9'jaqbrcsd@UNP+9+OB000001'"
        "UNO+X+1:CER123+62:PKCS7+1''UNP+1+X'UNE+2+471123'UNZ+1+12345555'"
    )
    (found,), findings = read(tmp_path, text, profile="eancom")
    assert findings == [("error", "eancom-gln"), ("error", "eancom-gln"), ("warning", "filter")]
    assert (found["sender"], found["recipient_address"]) == ("4012345000009", "4000004000099")
    assert (found["date"], found["time"], found["priority"]) == ("2002-10-13", "10:43", "A")
    assert (found["agreement"], found["acknowledgement"], found["test"]) == ("EANCOM-DISI", True, True)
    assert (found["groups"][0]["release"], found["groups"][0]["association"]) == ("01B", "EAN010")
    assert [(one["reference"], one["filter"], one["length"]) for one in found["objects"]] == [
        ("OB000001", "EDC", 9),
        ("X", None, 1),
    ]


def test_the_guides_second_examples(tmp_path):
    invoices = "".join(message(reference=number, kind="INVOIC") for number in range(25))
    header = "UNG+INVOIC+5412345678908:14+8798765432106:14+20020102:\n1000+{}+UN+D:01B:EAN010'"
    certificate = f"UNO+OB000001+1:CER123+46:EDC*62:PKCS7+1238'{'@' * 1238}UNP+1238+OB000001'"
    text = (
        "UNA:+.?*'UNB+UNOC:4+5412345678908:14+8798765432106:14+20020102:\n1000+12345555+++++EANCOMREF 52'"
        f"{header.format(471123)}{invoices}UNE+25+471123'{header.format('X')}UNE+0+X'"
        f"{header.format(3)}{certificate}UNE+1+3'"
        + "".join(f"{header.format(number)}{message(kind='INVOIC')}UNE+1+{number}'" for number in (4, 5))
        + "UNZ+5+12345555'"
    )
    (found,), findings = read(tmp_path, text, profile="eancom")
    assert findings == [("warning", "empty"), ("warning", "eancom-group")]
    assert (found["agreement"], len(found["groups"]), len(found["messages"])) == ("EANCOMREF 52", 5, 27)
    assert (found["objects"][0]["filter"], found["objects"][0]["size"]) == ("EDC", 1083)


def test_the_guides_object_header_with_a_plus_for_the_asterisk(tmp_path):
    found, findings = read(tmp_path, interchange("UNO+OB000001+1:CER123+48:EDC+62:PKCS7+8'jaqbrcsdUNP+8+OB000001'"))
    assert findings == [("warning", "object-header")]
    assert found[0]["objects"][0]["size"] == 7


def test_a_second_una_starts_an_interchange_with_its_own_separators(tmp_path):
    other = interchange(message("FTX+A B'")).replace("REF1", "REF2").translate(str.maketrans(":+'", "^|~"))
    found, findings = read(tmp_path, interchange() + other + "\n" + interchange(una="").replace("REF1", "REF3"))
    assert findings == []
    assert [(one["reference"], one["separators"]) for one in found] == [
        ("REF1", ":+.?*'"),
        ("REF2", "^|.?*~"),
        ("REF3", ":+.?*'"),
    ]


def test_the_syntax_identifier_picks_the_encoding_and_json_is_utf_8(tmp_path):
    path = saved(tmp_path, interchange(message("NAD+BY+Łódź'"), syntax="UNOD:3").encode("iso8859-2"))
    assert "Łódź" in mediavol("show", path, "--as", "json", status=0).text
    path = saved(tmp_path, interchange(message("NAD+BY+Müßig'"), syntax="UNOC:3"))
    assert body(mediavol("show", path, "--as", "json", status=0).json()["interchanges"]) == [[["BY"], ["Müßig"]]]


@pytest.mark.parametrize(
    ("syntax", "una", "element"),
    [
        ("UNOC:3", "", ["5*3"]),
        ("UNOC:3", "UNA:+.?*'", ["5*3"]),
        ("UNOC:4", "UNA:+.? '", ["5*3"]),
        ("UNOC:4", "", {"repeats": [["5"], ["3"]]}),
    ],
)
def test_an_asterisk_separates_only_in_syntax_4_and_unless_una_has_a_blank(tmp_path, syntax, una, element):
    found, findings = read(tmp_path, interchange(message("FTX+5*3+A B'"), syntax=syntax, una=una))
    assert (body(found), findings) == ([[element, ["A B"]]], [])


@pytest.mark.parametrize("width", [1, 2, 7, 8, 9, 13, 80])
def test_lines_may_be_wrapped_anywhere_even_in_the_header(tmp_path, width):
    text = interchange(message("FTX+IT?'S ??+ON TWO LINES'"), message(reference=2))
    wrapped = "\r\n".join(text[start : start + width] for start in range(0, len(text), width))
    assert read(tmp_path, wrapped) == read(tmp_path, text)
    assert body(read(tmp_path, wrapped)[0]) == [[["IT'S ?"], ["ON TWO LINES"]]]


def test_a_line_end_does_not_end_a_segment(tmp_path):
    assert body(read(tmp_path, interchange(message("FTX+FIRST\n:SECOND'")))[0]) == [[["FIRST", "SECOND"]]]


def test_unol_and_unknown_identifiers_are_read(tmp_path):
    found, findings = read(tmp_path, interchange(message("FTX+œuvre à 5 €'"), syntax="UNOL:3").encode("iso8859-15"))
    assert (body(found), findings) == ([[["œuvre à 5 €"]]], [])
    assert read(tmp_path, interchange(syntax="IATB:1"))[1] == [("warning", "syntax-identifier")]


def test_a_released_release_character_does_not_release_the_terminator(tmp_path):
    found, findings = read(tmp_path, interchange(message("FTX+WHY??'", "FTX+A???'B????+C'")))
    assert (body(found), findings) == ([[["WHY?"]], [["A?'B??"], ["C"]]], [])


def test_a_segment_may_be_its_tag_alone(tmp_path):
    found, findings = read(tmp_path, interchange(message("ODI'", "DDD:1:2+X'"), una="").replace(UNB, UNB + " "))
    assert findings == []
    assert found[0]["messages"][0]["segments"][1:3] == [
        {"tag": "ODI", "elements": []},
        {"tag": "DDD", "nesting": ["1", "2"], "elements": [["X"]]},
    ]


def test_the_writer_releases_question_marks(tmp_path):
    source = saved(tmp_path, "UNA:+.\\ '" + message("FTX+WHY? 5*3\\+1'"), "message.txt")
    wrap(tmp_path / "out.edi", source, "--reference", "A?B")
    data = (tmp_path / "out.edi").read_bytes()
    assert b"'FTX+WHY?? 5?*3?+1'" in data
    assert data.endswith(b"UNZ+1+A??B'")
