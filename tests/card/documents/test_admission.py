"""What `put` lets onto a card, and what the summary says of a document that is another person's."""

import re
from copy import deepcopy

import pytest
from lxml import etree

from mediavol.card.documents.kinds import DPE_DOCUMENT, NFD_DOCUMENT
from mediavol.card.documents.required import unmet
from tests.card.egk.rig import AUTH
from tests.card.egk.test_writing import cat, put
from tests.support import mediavol, sample

DECLARATION = '<?xml version="1.0" encoding="ISO-8859-15"?>\n'


@pytest.fixture
def pair(cards):
    return cards / "egk_g21.xml", cards / "hba_doctor.xml"


@pytest.fixture
def text(cards):
    return (cards / "egk_g21.nfd.xml").read_bytes().decode("l9")


def without(name, text):
    return re.sub(f"<{name}>.*</{name}>", "", text, flags=re.DOTALL)


@pytest.mark.parametrize(
    ("change", "words", "rule"),
    [
        (lambda text: text.replace("ISO-8859-15", "UTF-16").encode("utf-16"), "UTF-16", "declaration"),
        (lambda text: text.replace("ISO-8859-15", "UTF-16").encode("utf-16-be"), "UTF-16", "declaration"),
        (lambda text: text.removeprefix(DECLARATION).encode(), "does not declare", "declaration"),
        (lambda text: text.removeprefix(DECLARATION).encode("utf-8-sig"), "does not declare", "declaration"),
        (lambda text: text.replace(' encoding="ISO-8859-15"', "").encode(), "does not declare", "declaration"),
        (lambda text: text.replace("ß", "ss").replace("Ü", "Ue").encode(), "looks like UTF-8", "encoding"),
        (lambda text: text.encode("ascii", "xmlcharrefreplace").decode().encode("utf-8-sig"), "mark", "declaration"),
        (lambda text: without("NFD_Versicherter_Einwilligung", text).encode("l9"), "Einwilligung", "missing-entry"),
        (lambda text: text.replace("Document/v1.4", "Document/v1.5").encode("l9"), "version 1.5", "version"),
        (lambda text: text.replace('"1.4.0"', '"2.0.0"').encode("l9"), "version 2.0.0", "version"),
    ],
)
def test_what_others_cannot_read_takes_force(pair, text, change, words, rule):
    image = pair[0].read_bytes()
    refusal = put(pair, change(text), status=2).stderr
    assert words in refusal and "--force" in refusal
    assert pair[0].read_bytes() == image
    assert f"[nfd.{rule}]" in put(pair, change(text), "--force").stderr
    assert cat(pair).stdout == change(text)


def test_a_refusal_names_all_that_force_would_let_through(pair, text):
    refusal = put(pair, text.removeprefix(DECLARATION).replace("E000000025", "X000000025").encode(), status=2).stderr
    assert "X000000025" in refusal and "does not declare" in refusal


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        (lambda text: text.encode("l9"), None),
        (lambda text: text.replace("ISO-8859-15", "UTF-8").encode(), None),
        (lambda text: re.sub("<ds:Signature .*</ds:Signature>", "", text).encode("l9"), "nfd.unsigned"),
        (lambda text: text.replace("Penicillin", "Latex").encode("l9"), "nfd.signature-digest"),
    ],
)
def test_a_signature_is_never_a_reason_to_refuse(pair, text, change, rule):
    assert re.findall(r"\[(.*)\]", put(pair, change(text)).stderr) == ([rule] if rule else [])


@pytest.mark.parametrize("name", ["nfd/NFD_v1_4_signed", "nfd/NFD_Beispiel", "nfd/NFD_Daten_BAEK_MP_2", "dpe/dpe"])
def test_gematiks_samples_lack_nothing(name):
    data = sample(f"egk/{name}.xml").read_bytes()
    assert list(unmet(data, etree.fromstring(data), DPE_DOCUMENT if "dpe" in name else NFD_DOCUMENT)) == []


@pytest.mark.parametrize(
    ("name", "schema", "kind"),
    [("nfd/NFD_v1_4_signed", "NFD_Document_v1_4", NFD_DOCUMENT), ("dpe/dpe", "DPE_Document", DPE_DOCUMENT)],
)
def test_an_entry_is_required_just_if_gematiks_schema_says_so(name, schema, kind):
    judge = etree.XMLSchema(etree.parse(sample(f"egk/xsd/fa/nfds/{schema}.xsd")))
    data = sample(f"egk/{name}.xml").read_bytes().replace(b"/v1.0", b"/v1.1").replace(b'"a"', b'"1.2.276.0.76.7.9"')
    root = etree.fromstring(data)
    etree.strip_elements(root, "{*}Signature")
    judge.assertValid(root)
    for index, element in enumerate(root.iter("*")):
        for attribute in [*element.attrib, *[None] * (element is not root)]:
            changed = deepcopy(root)
            target = list(changed.iter("*"))[index]
            target.attrib.pop(attribute) if attribute else target.getparent().remove(target)
            assert judge.validate(changed) == (not list(unmet(data, changed, kind))), (element.tag, attribute)


@pytest.mark.parametrize("name", ["NFD.xml", "DPE.xml"])
def test_another_persons_document_says_so_first(cards, pair, name):
    def show(form):
        return mediavol("show", pair[0], name, "--auth", pair[1], "--as", form, env=AUTH, status=0)

    assert (show("json").json()["other_person"], show("json").json()["warnings"]) == (False, [])
    assert "another person" not in show("table").text
    put(pair, (cards / f"egk_g2.{name.lower()}").read_bytes(), "--force", name=name)
    assert show("table").text.startswith("WARNING: It may be another person's")
    assert "another person's" in show("csv").text.splitlines()[1]
    shown = show("json").json()
    assert list(shown)[:3] == ["format", "warnings", "other_person"]
    assert shown["other_person"] is True and "another person's" in shown["warnings"][0]


def test_the_test_cards_are_signed_by_their_doctor(cards):
    shown = mediavol("show", cards / "egk_g2.nfd.xml", "--as", "json", status=0).json()
    assert (shown["signature"]["state"], shown["signature"]["signer"]) == ("verified", "Dora Musterärztin TEST-ONLY")
    assert shown["other_person"] is None
