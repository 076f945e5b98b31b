"""The parts that card images are put together from, in the XML form of gematik's simulator."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from mediavol.card import cvc
from mediavol.emulators.card.loading import FORM, FORM_VERSION
from mediavol.emulators.card.objects import Structure, Transport
from mediavol.emulators.card.store import notation

PIN = "123456"
PUK = "12345678"
CAN = "123123"

Rules = Mapping[str, str]
"""Command headers such as ``"00 b0 ?? ??, 00 b2 ?? ??"``, and the condition under which the card takes them."""

ALWAYS = "ALW"
READ = "00 b0 ?? ??"
READ_RECORDS = "00 b2 ?? ??, 00 a2 ?? ??"
FREE_TO_READ = {READ: ALWAYS}

_CAN_REFERENCE = 0x02
_SECRET_ANSWERS = ("00 b0", "00 b2", "00 a2", "80 84", "00 88")
_SECRET_COMMANDS = ("00 d6", "00 d0", "00 e2", "00 a2", "00 20", "00 24", "00 26", "00 28", "00 2c", "00 88")


def pin(reference: int) -> str:
    return f"PWD({reference:02x})"


def flag(*numbers: int) -> str:
    return f"AUTCHAT({_flag_list(numbers)})"


def both(*conditions: str) -> str:
    return f"AND{{{','.join(conditions)}}}"


def either(*conditions: str) -> str:
    return f"OR{{{','.join(conditions)}}}"


def _flag_list(numbers: Iterable[int]) -> str:
    return f"cvc_FlagList_TI:{cvc.encode_flags(numbers).hex()}"


def _rules(active: Rules, hidden: Rules | None = None, *, public: bool = False) -> str:
    """For both interfaces, though a card without a CAN has only its contacts. What is `public` needs no PACE."""

    def listed(rules: Rules) -> str:
        return ",".join(f"({{{key.replace(', ', ',').replace(' ', '||')}}},{rule})" for key, rule in rules.items())

    def interface(name: str, adapt: Callable[[Rules], Rules]) -> str:
        states = (("ACTIVATED,1", active), ("DEACTIVATED,??", hidden))
        text = ",".join(f"[{state},{{{listed(adapt(rules))}}}]" for state, rules in states if rules)
        return text and f"{name}{{{text}}}"

    return ",".join(filter(None, (interface("CB", dict), interface("CL", dict if public else _protected))))


def _protected(rules: Rules) -> Rules:
    """The same rules under secure messaging, with encryption of whichever direction carries the content."""
    return {
        header: both(
            f"SMMAC({_CAN_REFERENCE:02x})",
            *["SMCMDENC"] * header.startswith(_SECRET_COMMANDS),
            *["SMRSPENC"] * header.startswith(_SECRET_ANSWERS),
            condition,
        )
        for headers, condition in rules.items()
        for header in headers.split(", ")
    }


def _add(holder: Element, **values: bytes | int | str) -> None:
    for name, value in values.items():
        SubElement(holder, "attribute", id=name).text = notation(value)


def _object(name: str, kind: str, rules: str, /, **values: bytes | int | str) -> Element:
    child = Element("child", id=name, objectType=kind)
    _add(SubElement(child, "attributes"), lifeCycleStatus="ACTIVATED", accessRules=rules, **values)
    return child


def folder(
    name: str, aid: str, children: Iterable[Element], rules: Rules, hidden_rules: Rules | None = None
) -> Element:
    """The one named MF is the root."""
    kind, fid = ("ADF", {"fileIdentifier": "3F00"}) if name == "MF" else ("Application", {})
    child = _object(name, kind, _rules(rules, hidden_rules), shareable=True, applicationIdentifier=f"{{{aid}}}", **fid)
    SubElement(child, "children").extend(children)
    return child


@dataclass(frozen=True)
class Place:
    """A file's row in the object system's table."""

    name: str
    fid: str
    sfi: int
    size: int
    transaction_mode: bool = True
    checksum: bool = True
    public: bool = False
    """It can be read without contacts before PACE."""

    def transparent(self, body: bytes, rules: Rules = FREE_TO_READ) -> Element:
        values = {"numberOfOctet": self.size, "positionLogicalEndOfFile": len(body)}
        return self._file("TransparentElementaryFile", rules, **values, body=body)

    def structured(self, structure: Structure, count: int, length: int, records: list[bytes], rules: Rules) -> Element:
        values = {"maximumNumberOfRecords": count, "maximumRecordLength": length, "flagRecordLifeCycleStatus": False}
        if structure is Structure.LINEAR_VARIABLE:
            values["numberOfOctet"] = self.size
        child = self._file(structure.value, rules, **values)
        holder = SubElement(child, "records")
        for number, record in enumerate(records, 1):
            _add(SubElement(holder, "record", id=str(number)), recordLifeCycleStatus="ACTIVATED", recordValue=record)
        return child

    def _file(self, kind: str, rules: Rules, /, **values: bytes | int | str) -> Element:
        return _object(
            self.name,
            kind,
            _rules(rules, public=self.public),
            shareable=True,
            fileIdentifier=self.fid,
            shortFileIdentifier=self.sfi,
            flagTransactionMode=self.transaction_mode,
            flagChecksum=self.checksum,
            **values,
        )


def _pin_block(digits: str) -> str:
    return f"2{len(digits):X}{digits}".ljust(16, "F")


def _password(name: str, kind: str, reference: int, switchable: bool, /, **values: bytes | int | str) -> Element:
    """One that can be switched off starts so; if it is local, it stays usable while its folder is hidden."""
    commands = ["00 20 00", "80 20 00", "00 24 00", "00 2c 00", "00 2c 01"] + ["00 26 00", "00 28 00"] * switchable
    rules = {", ".join(f"{command} {reference:02x}" for command in commands): ALWAYS}
    return _object(
        name,
        kind,
        _rules(rules, rules if switchable and reference & 0x80 else None),
        pwdIdentifier=reference & 0x7F,
        flagEnabled=not switchable,
        startSSecList="{(1,INFINITY)}",
        **values,
    )


def password(name: str, transport: Transport = Transport.REGULAR) -> Element:
    """The card's own PIN, with the reference 01."""
    return _password(
        name,
        "PWD",
        0x01,
        False,
        minimumLength=6,
        maximumLength=8,
        startRetryCounter=3,
        retryCounter=3,
        transportStatus=transport.value,
        secret=_pin_block(PIN),
        PUK=_pin_block(PUK),
        pukUsage=10,
    )


def password_alias(name: str, reference: int, *, switchable: bool = False) -> Element:
    return _password(name, "MultireferencePWD", reference, switchable, passwordReference=0x01)


def contactless_objects() -> list[Element]:
    """The CAN, and the file that announces PACE with brainpoolP256r1 and AES-128."""
    announced = bytes.fromhex("3114 3012 060A04007F00070202040202 020102 02010D")
    return [
        Place("EF.CardAccess", "011C", 0x1C, len(announced), transaction_mode=False, public=True).transparent(
            announced
        ),
        _object(
            "SK.CAN",
            "SymmetricConnectionKey",
            _rules({"?? 86 ?? ??": ALWAYS}, public=True),
            keyIdentifier=_CAN_REFERENCE,
            can=_pin_block(CAN),
            algorithmIdentifier="id-PACE-ECDH-GM-AES-CBC-CMAC-128",
        ),
    ]


def private_key(name: str, identifier: int, algorithms: str, value: bytes, point: bytes, rules: Rules) -> Element:
    return _object(
        name,
        "PrivateElcKey",
        _rules(rules),
        keyIdentifier=identifier,
        domainParameterOid="brainpoolP256r1",
        listAlgorithmIdentifier=f"{{[1,({algorithms})]}}",
        keyAvailable=True,
        privateKey=value,
        P=point,
        numberScenario=0,
    )


def root_key(identifier: bytes, point: bytes, flags: Iterable[int], expires: date) -> Element:
    verifying = _rules({"00 2a 00 be": ALWAYS}, public=True)
    return _object(
        "PuK.RCA.CS.E256",
        "PublicElcVerificationKey",
        verifying,
        keyIdentifier=identifier,
        domainParameterOid="brainpoolP256r1",
        P=point,
        oid="ecdsa-with-SHA256",
        accessRulesVerification=verifying,
        accessRulesAuthentication=_rules({"00 82 00 00": ALWAYS}, public=True),
        CHAT=_flag_list(flags),
        expirationDate=cvc.encode_date(expires),
    )


def image(title: str, root: Element, atr: str, iccsn: bytes, today: date, channels: int) -> bytes:
    card = Element("card", version="2", name=title)
    system = SubElement(card, "objectSystem")
    SubElement(system, "attribute", id="root").append(root)
    _add(
        system,
        coldAnswerToReset=atr,
        warmAnswerToReset=atr,
        iccsn8=iccsn[-8:],
        pointInTime=cvc.encode_date(today),
        lifeCycleStatus="ACTIVATED",
        publicKeyList="",
    )
    commons = SubElement(card, "commons")
    for name, number in ((FORM, FORM_VERSION), ("LOGICAL_CHANNELS", channels)):
        SubElement(commons, "common", id=name, type="INT").text = str(number)
    indent(card)
    head = '<?xml version="1.0" encoding="UTF-8"?>\n<!-- A test card made by mediavol. Its holder is invented. -->\n'
    return f"{head}{tostring(card, encoding='unicode')}\n".encode()
