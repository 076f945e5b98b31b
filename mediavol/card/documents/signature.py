"""The doctor's signature on an NFD: its digests and value (XML Signature 1.1, 3.2), and what it covers.

Nothing is fetched. So the certificate's chain and status are not checked, nor the schemas that a manifest lists.
"""

import re
from dataclasses import dataclass, field, replace
from typing import Any

from lxml import etree

from mediavol.card.documents import canonical, tree, x509
from mediavol.card.documents.algorithms import (
    SignatureMethod,
    UncheckableError,
    UnsupportedAlgorithmError,
    decoded,
    digest,
    unsupported,
)
from mediavol.card.documents.kinds import NFD_DOCUMENT
from mediavol.card.documents.tree import Element
from mediavol.media.findings import Finding

_DS_NAMESPACE = "http://www.w3.org/2000/09/xmldsig#"
_DS = f"{{{_DS_NAMESPACE}}}"
_ENVELOPED = f"{_DS_NAMESPACE}enveloped-signature"
_XPATH = "http://www.w3.org/TR/1999/REC-xpath-19991116"
_OUTSIDE_SIGNATURE = re.compile(r"not\(ancestor-or-self::([\w.-]+):Signature\)")
_ID_NAMES = ("ID", "Id", "id", "{http://www.w3.org/XML/1998/namespace}id")
_MOST = 8  # references or certificates; gematik's signed samples have up to three and one
_INTRACTABLE = (
    f"the limit is {canonical.MOST_ELEMENTS} elements, and {canonical.MOST_AT_ONCE} each "
    "of an element's attributes, levels and namespaces"
)
_TEXTS = {
    "unsigned": "NONE",
    "failed": "DOES NOT VERIFY, so the entries may have been changed",
    "unchecked": "NOT CHECKED, since mediavol cannot check one of its kind",
    "verified": "verifies; the certificate's status is not checked",
}


@dataclass
class Verdict:
    """`signer` and `time` are the signature's own claims, and are kept only if it verifies."""

    signed: bool
    faults: list[Finding] = field(default_factory=list)
    gaps: list[Finding] = field(default_factory=list)
    """What could not be checked."""
    algorithm: str | None = None
    signer: str | None = None
    time: str | None = None

    @property
    def state(self) -> str:
        return "unsigned" if not self.signed else "failed" if self.faults else "unchecked" if self.gaps else "verified"

    @property
    def text(self) -> str:
        """The state in words, with the signer if it verifies."""
        signer = f" ({self.signer})" if self.signer and self.state == "verified" else ""
        return _TEXTS[self.state] + signer

    def fault(self, rule: str, message: str, element: Element) -> None:
        self.faults.append(Finding("error", f"nfd.{rule}", message, where=tree.line(element)))

    def to_json(self) -> dict[str, Any]:
        signer, time = (self.signer, self.time) if self.state == "verified" else (None, None)
        return {"state": self.state, "text": self.text, "algorithm": self.algorithm, "signer": signer, "time": time}


def verify(root: Element) -> Verdict:
    signatures = list(root.iter(f"{_DS}Signature"))
    verdict = Verdict(bool(signatures))
    if not signatures:
        return verdict
    # The usual transform leaves out every Signature, so one inside the data could carry unsigned entries.
    holder = signatures[-1].getparent()
    if len(signatures) > 1 or holder not in list(tree.children(root, "SignatureArzt")):
        verdict.fault("signature-scope", "there must be just one signature, in SignatureArzt", signatures[-1])
        return verdict
    if not canonical.tractable(root):
        message = f"the signature cannot be verified: {_INTRACTABLE}"
        verdict.gaps.append(Finding("error", "nfd.signature-form", message, where=tree.line(root)))
        return verdict
    try:
        signed = _check_references(root, signatures[0], verdict)
        _check_value(signatures[0], signed, verdict)
    except UnsupportedAlgorithmError as error:
        message = f"the signature is not checked: {error}"
        verdict.gaps.append(Finding("warning", "nfd.signature-unchecked", message, where=tree.line(error.element)))
    except UncheckableError as error:
        verdict.fault("signature-form", f"the signature cannot be verified: {error}", error.element)
    except etree.LxmlError:
        verdict.fault("signature-form", "the signature cannot be verified: the XML has no canonical form", root)
    return verdict


def _one(parent: Element, name: str) -> Element:
    found = parent.findall(_DS + name)
    if len(found) != 1:
        raise UncheckableError(f"{tree.local_name(parent)} has {len(found)} {name} elements, not one", parent)
    return found[0]


def _several(parent: Element, path: str) -> list[Element]:
    found = parent.findall("/".join(_DS + name for name in path.split("/")))
    if not 0 < len(found) <= _MOST:
        raise UncheckableError(f"it has {len(found)} of {path}, not 1 to {_MOST}", parent)
    return found


def _targets(root: Element, verdict: Verdict) -> dict[str, Element]:
    """What each URI within the document points to."""
    targets = {"": root}
    for element in root.iter("*"):
        for name in {element.get(attribute) for attribute in _ID_NAMES} - {None}:
            if targets.setdefault(f"#{name}", element) is not element:
                verdict.fault("signature-scope", "an id is used twice, so it is unclear what is signed", element)
    return targets


def _check_references(root: Element, signature: Element, verdict: Verdict) -> list[Element]:
    """Gives the elements that are signed."""
    targets, signed = _targets(root, verdict), []
    for reference in _several(_one(signature, "SignedInfo"), "Reference"):
        uri = reference.get("URI")
        if uri is None or uri not in targets:
            raise UncheckableError("a reference points to nothing in this document, and nothing is fetched", reference)
        signed.append(targets[uri])
        if not _digest_agrees(reference, _transformed(reference, targets[uri], whole=not uri)):
            message = (
                f"the signature's digest of {tree.local_name(targets[uri])} is wrong: it was changed after signing"
            )
            verdict.fault("signature-digest", message, targets[uri])
    shown = list(tree.children(root, NFD_DOCUMENT.body))
    if len(shown) != 1 or not (shown[0] in signed or root in signed):
        verdict.fault(
            "signature-scope", f"the signature does not cover the {NFD_DOCUMENT.body} that is shown", signature
        )
    return signed


def _digest_agrees(holder: Element, data: bytes) -> bool:
    return digest(_one(holder, "DigestMethod"), data) == decoded(_one(holder, "DigestValue"))


def _transformed(reference: Element, target: Element, *, whole: bool) -> bytes:
    method, without = None, None
    for transform in reference.iterfind(f"{_DS}Transforms/{_DS}Transform"):
        if method is None and _removes_signature(transform):
            without = f"{_DS}Signature"
        elif method is not None or (method := canonical.method_of(transform)) is None:
            raise unsupported(transform)
    # A reference within the document drops the comments before any transform sees them (4.4.3.3).
    return canonical.canonical(
        target, replace(method or canonical.DEFAULT, comments=False), whole=whole, without=without
    )


def _removes_signature(transform: Element) -> bool:
    if transform.get("Algorithm") != _XPATH:
        return transform.get("Algorithm") == _ENVELOPED
    xpath = _one(transform, "XPath")
    match = _OUTSIDE_SIGNATURE.fullmatch(tree.own_text(xpath).replace(" ", ""))
    return match is not None and xpath.nsmap.get(match[1]) == _DS_NAMESPACE


def _check_value(signature: Element, signed: list[Element], verdict: Verdict) -> None:
    info, value = _one(signature, "SignedInfo"), _one(signature, "SignatureValue")
    form = _one(info, "CanonicalizationMethod")
    if (canonicalization := canonical.method_of(form)) is None:
        raise unsupported(form)
    method, data = SignatureMethod(_one(info, "SignatureMethod")), canonical.canonical(info, canonicalization)
    verdict.algorithm = method.scheme
    certificates = filter(None, map(x509.load, map(decoded, _several(signature, "KeyInfo/X509Data/X509Certificate"))))
    signer = next((each for each in certificates if method.verifies(each.key, decoded(value), data)), None)
    if signer is None:
        verdict.fault("signature-value", "the signature value does not verify with its certificate", value)
        return
    verdict.signer = signer.common_name or None
    for properties in (each for each in signed if tree.local_name(each) == "SignedProperties"):
        verdict.time = properties.findtext(".//{*}SigningTime")
        named = properties.findall(".//{*}CertDigest")
        if named and not any(_digest_agrees(each, signer.der) for each in named):
            verdict.fault("signature-value", "the signature names another certificate than it carries", properties)
