import csv
import io

import pytest
from lxml import etree

from tests.card.documents.signing import ALLERGY, BODY, PERSON, document, signature
from tests.support import mediavol, sample

SAMPLES = ["nfd/NFD_v1_4_signed.xml", "nfd/NFD_Beispiel.xml", "nfd/NFD_Daten_BAEK_MP_2.xml", "dpe/dpe.xml"]


@pytest.fixture
def run(tmp_path):
    def run(command, text, *options, status=0):
        (tmp_path / "loose").write_bytes(text if isinstance(text, bytes) else text.encode())
        return mediavol(command, tmp_path / "loose", *options, status=status)

    return run


def rules(result):
    return [finding["rule"] for finding in result.json()["findings"]]


def with_findings(entries):
    return document(BODY.replace(ALLERGY, entries))


@pytest.mark.parametrize("name", SAMPLES)
def test_the_summary_holds_every_text_of_a_sample(name):
    path = sample(f"egk/{name}")
    summary = " ".join(mediavol("show", path).text.split())
    body = next(etree.parse(path).getroot().iterchildren("*"))
    texts = body.xpath(".//*[not(*)]/text() | .//@a | .//@w | .//@s | .//@t | .//@i | .//@dud | .//@fd | .//@f")
    assert len(texts) > 20
    for text in (" ".join(text.replace("~", " ").split()) for text in texts):
        assert text in summary or (text.isdigit() and f"{text[:4]}-{text[4:6]}-{text[6:]}" in summary)
    assert mediavol("show", path, "--as", "json").json()["other"] == []


def test_a_sample_as_json_and_as_csv():
    shown = mediavol("show", sample(f"egk/{SAMPLES[0]}"), "--as", "json", status=0).json()
    assert (shown["format"], shown["schema_version"], shown["signature"]["state"]) == ("nfd", "1.4", "verified")
    assert (shown["person"]["insured_id"], shown["allergies"][1]["substance"]) == ("M542994438", "Nahrungsmittel Nüsse")
    assert [each["strength"] for each in shown["medication"][1]["ingredients"]] == ["10 mg", "160 mg", "12,5 mg"]
    table = mediavol("show", sample("egk/dpe/dpe.xml"), "--as", "csv", "--dialect", "plain", status=0).text
    rows = {row["section"]: row for row in csv.DictReader(io.StringIO(table))}
    assert "Franz Müller, phone 089/675645" in rows["Power of attorney"]["details"]


def test_codes_are_put_into_words_and_unknown_ones_are_kept(run):
    diagnosis = "<Diagnosen><Diagnose_Text>{}</Diagnose_Text><Diagnosesicherheit>{}</Diagnosesicherheit>{}</Diagnosen>"
    entries = diagnosis.format("Infarkt", "A", "") + diagnosis.format(
        "Fraktur", "Q", "<Seitenlokalisation>L</Seitenlokalisation>"
    )
    pregnancy = "<Schwangerschaft><Schwangerschaft>0</Schwangerschaft></Schwangerschaft>"
    entries += f"<Besondere_Hinweise>{pregnancy}</Besondere_Hinweise>"
    drug = (
        '<NFD_Medikationseintrag><M m="20" h="1/2" du="p"><W w="Insulin" gwe="100IE/1ml"/></M></NFD_Medikationseintrag>'
    )
    lines = run("show", with_findings(entries).replace("</Notfalldaten>", f"{drug}</Notfalldaten>")).text.splitlines()
    assert "  - [RULED OUT] Infarkt" in lines
    assert "  - [certainty Q] Fraktur: left" in lines
    assert "  - Insulin 100IE/1ml: dose morning 20, night 1/2; unit IE" in lines
    assert lines[lines.index("Pregnancy") + 1] == "  - not stated"
    assert lines[lines.index("Allergies") + 1] == "  none recorded"


def test_a_drugs_warning_stands_with_it_and_a_tilde_breaks_the_line(run):
    drugs = '<M a="Marcumar" t="~3 mg" i="abends~nüchtern" x="nie mit ASS~INR prüfen" r="Thrombose"/>', '<R t="A ~ B"/>'
    entries = "".join(f"<NFD_Medikationseintrag>{drug}</NFD_Medikationseintrag>" for drug in drugs)
    text = document(BODY.replace("</Notfalldaten>", f"{entries}</Notfalldaten>"))
    lines = run("show", text).text.splitlines()
    assert lines[lines.index("Medication") + 1 : lines.index("Implants") - 1] == [
        "  - Marcumar: WARNING: nie mit ASS",
        "    INR prüfen; dose ~3 mg; abends",
        "    nüchtern; for Thrombose",
        "  - A",
        "    B",
    ]
    shown = run("show", text, "--as", "json").json()
    assert (shown["medication"][0]["warning"], shown["other"]) == ("nie mit ASS~INR prüfen", [])


def test_what_a_later_schema_adds_is_shown_too(run):
    entries = (
        ALLERGY.replace("</Substanz>", "</Substanz><Substanz>Latex</Substanz>") + '<Blutgruppe rh="neg">AB</Blutgruppe>'
    )
    result = run("show", with_findings(entries).replace("v1.4", "v2.0"))
    for line in (
        "Latex: Notfalldaten/NFD_Befunddaten/Allergien",
        "AB: Notfalldaten/NFD_Befunddaten/Blutgruppe",
        "neg: ",
    ):
        assert f"  - {line}" in result.text
    assert "none recorded" not in result.text
    assert result.stderr.count("nfd.unknown-entry") == 3
    assert "Latex" not in result.stderr


def test_a_comment_cannot_shorten_a_signed_entry(run):
    text = run("show", document(BODY.replace("Penicillin", "Peni<!-- -->cillin"), signature())).text
    assert "  - Penicillin\n" in text
    assert "Signature: verifies" in text


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: f'<?xml version="1.0" encoding="UTF-16"?>{text}'.encode("utf-16-be"),
        lambda text: f"<?xml version='1.0' encoding='ISO-8859-15'?>\r\n{text}\r\n".encode("l9"),
        lambda text: f"<?xml-stylesheet href='a.xsl'?><!--{'<a>' * 3000}-->{text}".encode(),
    ],
)
def test_a_document_is_recognised_however_it_was_saved(run, saved):
    assert run("show", saved(document()), "--as", "json").json()["person"]["given_name"] == "Jürgen"


@pytest.mark.parametrize("text", ["<a><NFD_Document/></a>", "<NFD_Document2/>", "NFD_Document", "<!-- <NFD_Document/>"])
def test_only_the_root_element_counts(run, text):
    run("check", text, status=2)


@pytest.mark.parametrize(
    ("text", "rule", "status"),
    [
        (document()[:-30], "nfd.xml", 1),
        (document(""), "nfd.structure", 1),
        (document(BODY * 2), "nfd.structure", 1),
        (document(BODY.replace(PERSON, "")), "nfd.insured-id", 1),
        (document().replace("Jürgen", "Łukasz"), "nfd.charset", 0),
        (f'<?xml version="1.0" encoding="ISO-8859-15"?>{document()}', "nfd.encoding", 0),
        (document(), "nfd.unsigned", 0),
        (document(), "nfd.declaration", 0),
        (document(), "nfd.missing-entry", 0),
        (document().replace("v1.4", "v1.5"), "nfd.version", 0),
        (f"<!DOCTYPE NFD_Document>{document()}", "file.limit", 1),
        ("<DPE_Document/>", "dpe.structure", 1),
    ],
)
def test_each_fault_has_its_rule(run, text, rule, status):
    assert rule in rules(run("check", text, "--json", status=status))


def test_a_cut_off_document_shows_what_is_left_and_says_so(run):
    text = run("show", document()[: document().index("</Substanz>") + 11], status=1).text
    assert all(words in text for words in ("DAMAGED", "Jürgen", "Penicillin"))
    assert "none recorded" not in text


def test_an_entity_is_never_read(run, tmp_path):
    (tmp_path / "secret").write_text("classified")
    doctype = f'<!DOCTYPE NFD_Document [<!ENTITY e SYSTEM "{(tmp_path / "secret").as_uri()}">]>'
    result = run("show", doctype + document().replace("Penicillin", "&e;"), status=2)
    assert "no DTD, no entities" in result.stderr
    assert not result.stdout


def test_a_loose_document_has_the_cards_limit(run):
    run("check", document().encode().ljust(2**20))
    assert "1 MiB" in run("check", document().encode().ljust(2**20 + 1), status=1).text
