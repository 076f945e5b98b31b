"""The canonical form of one element (Canonical XML 1.0 and 1.1, Exclusive XML Canonicalization 1.0)."""

from collections import Counter
from dataclasses import dataclass

from lxml import etree

from mediavol.card.documents import tree
from mediavol.card.documents.tree import Element

MOST_ELEMENTS = 10_000
MOST_AT_ONCE = 48
"""Attributes of one element, levels of nesting, or namespace declarations in scope."""

_XML = "{http://www.w3.org/XML/1998/namespace}"
_WITH_COMMENTS = "WithComments"


@dataclass(frozen=True)
class Method:
    """`inherited` names the xml: attributes that an element takes over from its ancestors."""

    exclusive: bool
    inherited: tuple[str, ...] = ()
    comments: bool = False
    prefixes: tuple[str, ...] = ()


DEFAULT = Method(False, ("lang", "space", "base", "id"))
_METHODS = {
    "http://www.w3.org/TR/2001/REC-xml-c14n-20010315": DEFAULT,
    "http://www.w3.org/2006/12/xml-c14n11": Method(False, ("lang", "space", "base")),
    "http://www.w3.org/2001/10/xml-exc-c14n": Method(True),
}


def method_of(element: Element) -> Method | None:
    """The method that a Transform or CanonicalizationMethod names, if it names one."""
    name, _, variant = element.get("Algorithm", "").partition("#")
    if name not in _METHODS or variant not in ("", _WITH_COMMENTS):
        return None
    lists = tree.children(element, "InclusiveNamespaces")
    prefixes = tuple(prefix for each in lists for prefix in each.get("PrefixList", "").split())
    return Method(_METHODS[name].exclusive, _METHODS[name].inherited, variant == _WITH_COMMENTS, prefixes)


def tractable(root: Element) -> bool:
    """Whether the canonical form takes little time. libxml2's grows with the product of these numbers."""
    seen: Counter[str] = Counter()
    for event, node in etree.iterwalk(root, events=("start", "end", "start-ns", "end-ns")):
        seen[event] += 1
        attributes = len(node.keys()) if event == "start" else 0
        at_once = max(attributes, seen["start"] - seen["end"], seen["start-ns"] - seen["end-ns"])
        if at_once > MOST_AT_ONCE or seen["start"] > MOST_ELEMENTS:
            return False
    return True


def canonical(element: Element, method: Method, *, whole: bool = False, without: str | None = None) -> bytes:
    """`whole` takes in what surrounds a root element. `without` is the tag of elements to leave out."""
    # A copy that is a document of its own: libxml2 puts stray xmlns="" into the canonical form of a mere subtree.
    source = etree.tostring(element.getroottree() if whole else element, with_tail=False, encoding="utf-8")
    copy = etree.fromstring(source, etree.XMLParser(resolve_entities=False))
    for ancestor in element.iterancestors():
        for name in (_XML + each for each in method.inherited):
            if (value := ancestor.get(name)) is not None and copy.get(name) is None:
                copy.set(name, value)
    if without:
        etree.strip_elements(copy, without, with_tail=False)
    return etree.tostring(
        copy.getroottree(),
        method="c14n",
        exclusive=method.exclusive,
        with_comments=method.comments,
        inclusive_ns_prefixes=list(method.prefixes) or None,
    )
