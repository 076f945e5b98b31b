import base64
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mediavol.card.documents import tree
from mediavol.card.documents.signature import verify
from tests.card.documents import signing
from tests.card.documents.signing import ALLERGY, BODY, DS, EXCLUSIVE, NAMESPACE, document, reference, signature
from tests.support import mediavol, sample

SIGNED = "egk/nfd/NFD_v1_4_signed.xml"
FORGED = BODY.replace("Penicillin", "Latex")
INCLUSIVE = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"


def faults(text):
    verdict = verify(tree.parse(text if isinstance(text, bytes) else text.encode()))
    assert verdict.signed
    return {finding.rule.removeprefix("nfd.signature-") for finding in verdict.faults + verdict.gaps}


@pytest.mark.parametrize("name", [SIGNED, "egk/nfd/NFD_Beispiel.xml"])
def test_gematiks_signed_samples_verify(name):
    result = mediavol("check", sample(name), status=0)
    assert "RSA-PSS signature verifies; the certificate's status is not checked" in result.text


def test_a_sample_with_a_transform_that_we_lack_is_not_checked():
    path = sample("egk/nfd/NFD_Daten_BAEK_MP_2.xml")
    result = mediavol("show", path, status=0)
    assert result.text.splitlines()[1].startswith("Signature: NOT CHECKED")
    assert "xmldsig#base64' is not supported [nfd.signature-unchecked]" in result.stderr
    shown = mediavol("show", path, "--as", "json").json()["signature"]
    assert (shown["state"], shown["signer"]) == ("unchecked", None)


def test_gematiks_broken_sample_does_not():
    cards = sample("egk/cards")
    arguments = "show", cards / "egk_g2_filled.xml", "NFD.xml", "--auth", cards / "hba_doctor.xml"
    result = mediavol(*arguments, env={"MEDIAVOL_AUTH_PIN": "123456"}, status=1)
    assert "DOES NOT VERIFY" in result.text
    assert "digest of Notfalldaten is wrong" in result.stderr


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [(b"Latex", b"Latax", "digest"), (b"14:15:50", b"14:15:51", "digest"), (b"wSmi+p5z", b"wSmi+p5y", "value")],
)
def test_one_changed_character_of_a_sample_fails(old, new, fault):
    assert faults(sample(SIGNED).read_bytes().replace(old, new, 1)) == {fault}


@pytest.mark.parametrize("kind", signing.METHODS)
def test_each_algorithm_verifies_and_notices_a_change(kind):
    assert faults(document(BODY, signature(kind))) == set()
    assert faults(document(FORGED, signature(kind))) == {"digest"}
    recomputed = signature(kind).replace(reference("#data", BODY), reference("#data", FORGED))
    assert faults(document(FORGED, recomputed)) == {"value"}


@given(st.data())
def test_no_character_of_the_data_can_be_changed(data):
    at = data.draw(st.sampled_from([n for text in re.finditer(">([^<]+)<", BODY) for n in range(*text.span(1))]))
    assert faults(document(f"{BODY[:at]}#{BODY[at + 1 :]}", signature())) == {"digest"}


def test_what_the_canonical_form_evens_out_does_not_matter():
    body = BODY.replace(f' xmlns="{NAMESPACE}" ID="data"', "  ID='data' ").replace("Peni", "P&#101;ni<!-- x -->")
    assert faults(("<?xml version='1.0' encoding='ISO-8859-15'?>" + document(body, signature())).encode("l9")) == set()


def test_the_inclusive_form_takes_namespaces_and_language_from_the_root():
    canonical = BODY.replace(' ID="data"', ' xmlns:x="urn:x" ID="data" xml:lang="de"')
    text = document(BODY, signature(references=reference("#data", canonical, [INCLUSIVE])))
    assert faults(text.replace("<NFD_Document", '<NFD_Document xmlns:x="urn:x" xml:lang="de"')) == set()
    assert faults(text) == {"digest"}


def test_an_enveloped_signature_over_the_whole_document_covers_the_data():
    canonical = document(BODY.replace(f' xmlns="{NAMESPACE}"', ""))
    whole = signature(references=reference("", canonical, [f"{DS}enveloped-signature", EXCLUSIVE]))
    assert faults(document(BODY, whole)) == set()
    assert faults(document(FORGED, whole)) == {"digest"}


@pytest.mark.parametrize(
    "wrapped",
    [
        lambda: document(FORGED.replace("ID=", "Old="), signature(more=f"<Object>{BODY}</Object>")),
        lambda: document(FORGED, signature(more=f"<Object>{BODY}</Object>")),
        lambda: document(BODY, signature(more=f"<Object>{FORGED}</Object>")),
        lambda: document(FORGED.replace("ID=", "Old=") + BODY, signature()),
        lambda: document(BODY + FORGED.replace("ID=", "Old="), signature()),
        lambda: document(BODY.replace(ALLERGY, f'{ALLERGY}<Signature xmlns="{DS}">Latex</Signature>'), signature()),
        lambda: document(BODY.replace(ALLERGY, ALLERGY + signature())),
    ],
)
def test_the_signed_element_must_be_the_one_that_is_shown(wrapped):
    assert "scope" in faults(wrapped())


def test_a_signed_certificate_digest_binds_the_signers_name():
    key, certified = signing.signer("ecdsa")
    named = f"<CertDigest>{signing.digest_of(base64.b64decode(certified))}</CertDigest>"
    properties = f'<SignedProperties xmlns="{DS}" Id="p">{named}</SignedProperties>'
    references = reference("#data", BODY) + reference("#p", properties)
    text = document(BODY, signature(references=references, more=f"<Object>{properties}</Object>"))
    assert verify(tree.parse(text.encode())).to_json()["signer"] == "Dora Musterärztin"
    assert faults(text.replace(certified, signing.certificate(key, "Someone Else"))) == {"value"}


def test_a_reference_to_a_file_is_not_followed(tmp_path):
    (tmp_path / "data.xml").write_text(BODY)
    assert faults(document(BODY, signature(references=reference((tmp_path / "data.xml").as_uri(), BODY)))) == {"form"}


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("<SignatureValue>", "<SignatureValue>ü"),
        lambda text: re.sub("<KeyInfo>.*</KeyInfo>", "", text),
        lambda text: re.sub("<Reference.*</Reference>", "", text),
        lambda text: re.sub("<Reference.*</Reference>", lambda match: match[0] * 9, text),
        lambda text: text.replace(f'<Transform Algorithm="{EXCLUSIVE}"', "<Transform"),
    ],
)
def test_what_cannot_be_verified_is_an_error(change):
    assert faults(document(BODY, change(signature()))) == {"form"}


@pytest.mark.parametrize("lacking", ["xmlenc#sha256", "ecdsa-sha256", "xml-exc-c14n"])
def test_an_algorithm_that_we_lack_is_no_fault(lacking):
    assert faults(document(BODY, signature().replace(lacking, "other"))) == {"unchecked"}


def test_a_fault_that_was_found_counts_for_more_than_what_was_not_checked():
    references = reference("#data", BODY) + reference("#data", BODY, ["urn:xslt"])
    assert verify(tree.parse(document(FORGED, signature(references=references)).encode())).state == "failed"


@pytest.mark.parametrize(
    "crowd",
    [
        lambda more: "<a>" * (44 + more) + "</a>" * (44 + more),
        lambda more: "<a/>" * (9970 + 30 * more),
        lambda more: "<a " + " ".join(f'a{number}="1"' for number in range(48 + more)) + "/>",
        lambda more: "<a " + " ".join(f'xmlns:a{number}="urn:{number}"' for number in range(46 + more)) + "/>",
    ],
)
def test_a_document_whose_canonical_form_would_take_long_is_not_verified(crowd):
    within, past = (document(BODY, signature(more=f"<Object>{crowd(more)}</Object>")) for more in (0, 1))
    assert (faults(within), faults(past)) == (set(), {"form"})
