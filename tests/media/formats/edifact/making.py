"""Interchanges for the tests, put together as text without any code of the package."""

import mediavol as api
from tests.support import mediavol

SENDER, RECIPIENT = "4000001000005", "4000002000004"
UNA = "UNA:+.?*'"
UNB = f"UNB+UNOC:4+{SENDER}:14+{RECIPIENT}:14+20240229:1530+REF1'"
UNG = f"UNG+ORDERS+{SENDER}:14+{RECIPIENT}:14+20240229:1530+G1+UN+D:01B:EAN010'"


def message(*body, reference="1", kind="ORDERS"):
    body = body or ("BGM+220+A1'",)
    return f"UNH+{reference}+{kind}:D:01B:UN:EAN010'{''.join(body)}UNT+{len(body) + 2}+{reference}'"


def package(content, types="13:BIN", reference="P1"):
    text = content.decode("latin-1")
    return f"UNO+{reference}+1:ID1+{types}+{len(text)}'{text}UNP+{len(text)}+{reference}'"


def interchange(*parts, syntax="UNOC:4", una=UNA):
    parts = parts or (message(),)
    header = UNB.replace("UNOC:4", syntax)
    header = header if syntax.endswith("4") else header.replace("+20240229", "+240229")
    return f"{una}{header}{''.join(parts)}UNZ+{len(parts)}+REF1'"


def group(*parts, reference="G1"):
    parts = parts or (message(),)
    return f"{UNG.replace('+G1+', f'+{reference}+')}{''.join(parts)}UNE+{len(parts)}+{reference}'"


def saved(folder, content, name="in.edi"):
    (folder / name).write_bytes(content.encode("latin-1") if isinstance(content, str) else content)
    return folder / name


def read(folder, content, **options):
    """The interchanges, and the findings as (severity, rule without its prefix)."""
    with api.open(saved(folder, content)) as volume:
        findings = [(one.severity, one.rule.removeprefix("edifact.")) for one in api.check(volume, **options)]
        return api.decode(volume, encoding=options.get("encoding"))["interchanges"], findings


def body(interchanges):
    """The elements of each segment between the first UNH and its UNT."""
    return [segment["elements"] for segment in interchanges[0]["messages"][0]["segments"][1:-1]]


def wrap(destination, *arguments, status=0):
    return mediavol(
        "edifact", "wrap", destination, *arguments, "--sender", SENDER, "--recipient", RECIPIENT, status=status
    )
