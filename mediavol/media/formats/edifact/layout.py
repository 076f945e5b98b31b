"""The service segments of ISO 9735, for each version of the syntax."""

from dataclasses import dataclass
from functools import cache

NAMES = {
    "0001": "syntax identifier",
    "0002": "syntax version",
    "0004": "sender",
    "0007": "identification qualifier",
    "0008": "address for reverse routing",
    "0010": "recipient",
    "0014": "routing address",
    "0017": "date",
    "0019": "time",
    "0020": "interchange reference",
    "0022": "recipient's password",
    "0025": "password qualifier",
    "0026": "application reference",
    "0029": "priority",
    "0031": "acknowledgement request",
    "0032": "agreement",
    "0035": "test indicator",
    "0036": "interchange count",
    "0038": "group identification",
    "0040": "application sender",
    "0044": "application recipient",
    "0048": "group reference",
    "0051": "controlling agency",
    "0052": "message version",
    "0054": "message release",
    "0057": "association code",
    "0058": "application password",
    "0060": "group count",
    "0062": "message reference",
    "0065": "message type",
    "0068": "common access reference",
    "0074": "segment count",
    "0800": "package reference",
    "0802": "reference number",
    "0805": "object type qualifier",
    "0809": "object type attribute",
    "0810": "object length",
    "0813": "reference qualifier",
    "0814": "segments before the object",
}

PASSWORDS = {"UNB": 6, "UNG": 8}
"""The positions of 0022 and 0058."""


@dataclass(frozen=True)
class Component:
    """A simple data element, by itself or in a composite. `kind` is ``a``, ``n`` or ``an``."""

    number: str
    mandatory: bool
    kind: str
    shortest: int
    longest: int

    def __str__(self) -> str:
        return f"{self.number} ({NAMES[self.number]})" if self.number in NAMES else self.number


@dataclass(frozen=True)
class Element:
    """A position in a segment. A simple data element is taken as a composite of one."""

    mandatory: bool
    components: tuple[Component, ...]
    occurrences: int = 1


def _component(text: str) -> Component:
    number, status, form = text.split()
    kind = form.rstrip(".0123456789")
    longest = int(form[len(kind) :].lstrip("."))
    return Component(number, status == "M", kind, 1 if ".." in form else longest, longest)


def _simple(text: str) -> Element:
    component = _component(text)
    return Element(component.mandatory, (component,))


def _composite(status: str, *components: str, occurrences: int = 1) -> Element:
    return Element(status == "M", tuple(_component(text) for text in components if text), occurrences)


@cache
def layouts(version: int) -> dict[str, tuple[Element, ...]]:
    def new(text: str, before: str = "") -> str:
        """What syntax 4 brought."""
        return text if version >= 4 else before

    grouped, since_2 = new("C", "M"), "M" if version >= 2 else "C"
    address, agency = new("an..35", "an..14"), new("an..3", "an..2")
    prepared = f"0017 M {new('n8', 'n6')}", "0019 M n4"
    release = "0052 M an..3", f"0054 {since_2} an..3"
    guidelines = tuple(
        _composite("C", f"{name} M an..14", f"{issue} C an..3", f"{part} C an..3", "0051 C an..3")
        for name, issue, part in (("0115", "0116", "0118"), ("0121", "0122", "0124"), ("0127", "0128", "0130"))
    )
    return {
        "UNB": (
            _composite("M", "0001 M a4", "0002 M n1", new("0080 C an..6"), new("0133 C an..3"), new("0076 C an2")),
            _composite("M", "0004 M an..35", "0007 C an..4", f"0008 C {address}", new("0042 C an..35")),
            _composite("M", "0010 M an..35", "0007 C an..4", f"0014 C {address}", new("0046 C an..35")),
            _composite("M", *prepared),
            _simple("0020 M an..14"),
            _composite("C", "0022 M an..14", "0025 C an2"),
            _simple("0026 C an..14"),
            _simple("0029 C a1"),
            _simple("0031 C n1"),
            _simple("0032 C an..35"),
            _simple("0035 C n1"),
        ),
        "UNG": (
            _simple(f"0038 {grouped} an..6"),
            _composite(grouped, "0040 M an..35", "0007 C an..4"),
            _composite(grouped, "0044 M an..35", "0007 C an..4"),
            _composite(grouped, *prepared),
            _simple("0048 M an..14"),
            _simple(f"0051 {grouped} {agency}"),
            _composite(grouped, *release, "0057 C an..6"),
            _simple("0058 C an..14"),
        ),
        "UNH": (
            _simple("0062 M an..14"),
            _composite(
                "M",
                "0065 M an..6",
                *release,
                f"0051 {since_2} {agency}",
                "0057 C an..6",
                new("0110 C an..6"),
                new("0113 C an..6"),
            ),
            _simple("0068 C an..35"),
            _composite("C", "0070 M n..2", "0073 C a1"),
            *(guidelines if version >= 4 else ()),
        ),
        "UNT": (_simple(f"0074 M {new('n..10', 'n..6')}"), _simple("0062 M an..14")),
        "UNO": (
            _simple("0800 M an..35"),
            _composite("M", "0813 M an..3", "0802 M an..35", occurrences=99),
            _composite("M", "0805 M an..3", "0809 C an..256", "0808 C an..256", "0051 C an..3", occurrences=99),
            _composite("M", "0810 M n..18", "0814 C n..3", "0070 C n..2", "0073 C a1"),
            _composite("C", "0300 M an..35", "0303 C an..35", "0051 C an..3", "0304 C an..35"),
            _composite("C", "0320 C n..6", "0323 C a1", "0325 C a1"),
            _composite("C", "0338 C n..8", "0314 C an..15", "0336 C an..5"),
            _simple("0035 C n1"),
        ),
        "UNP": (_simple("0810 M n..18"), _simple("0800 M an..35")),
        "UNE": (_simple("0060 M n..6"), _simple("0048 M an..14")),
        "UNZ": (_simple("0036 M n..6"), _simple("0020 M an..14")),
    }
