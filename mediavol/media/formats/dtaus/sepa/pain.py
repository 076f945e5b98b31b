"""The XML of pain.001.001.09 and pain.008.001.08, within the German banks' subset GBIC 4."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import IO, NamedTuple

from mediavol.media.formats.dtaus.model import money

NOT_PROVIDED = "NOTPROVIDED"
LONGEST_TEXT = 140

_NO_BIC = f"<FinInstnId><Othr><Id>{NOT_PROVIDED}</Id></Othr></FinInstnId>"


class Party(NamedTuple):
    name: str
    iban: str


class Total(NamedTuple):
    payments: int = 0
    cents: int = 0

    def plus(self, cents: int) -> "Total":
        return Total(self.payments + 1, self.cents + cents)


@dataclass(frozen=True)
class Message:
    """One of the two kinds of document."""

    name: str
    root: str
    method: str
    transaction: str

    @property
    def namespace(self) -> str:
        return f"urn:iso:std:iso:20022:tech:xsd:{self.name}"

    def start(self, message_id: str, created: datetime, total: Total, initiator: str) -> str:
        return (
            f'<?xml version="1.0" encoding="UTF-8"?>\n<Document xmlns="{self.namespace}">\n<{self.root}>\n'
            f"<GrpHdr><MsgId>{message_id}</MsgId><CreDtTm>{created:%Y-%m-%dT%H:%M:%S}</CreDtTm>{_sums(total)}"
            f"<InitgPty><Nm>{_escaped(initiator)}</Nm></InitgPty></GrpHdr>\n"
        )

    def batch_start(self, batch_id: str, total: Total, terms: str) -> str:
        return (
            f"<PmtInf><PmtInfId>{batch_id}</PmtInfId><PmtMtd>{self.method}</PmtMtd><BtchBookg>true</BtchBookg>"
            f"{_sums(total)}{terms}\n"
        )

    batch_end = "</PmtInf>\n"

    @property
    def end(self) -> str:
        return f"</{self.root}>\n</Document>\n"

    def total(self, file: IO[bytes]) -> Total:
        """The count and sum of the transactions that a parser finds in a document of ours."""
        from lxml import etree

        total = Total()
        amount, *parents = (f"{{{self.namespace}}}{tag}" for tag in ("InstdAmt", self.transaction, "PmtInf"))
        for _, element in etree.iterparse(file, tag=[amount, *parents]):
            if element.tag == amount:
                total = total.plus(int(element.text.replace(".", "")))
            while element.tag != amount and element.getprevious() is not None:  # keeps the tree small
                del element.getparent()[0]
        return total


TRANSFERS = Message("pain.001.001.09", "CstmrCdtTrfInitn", "TRF", "CdtTrfTxInf")
DEBITS = Message("pain.008.001.08", "CstmrDrctDbtInitn", "DD", "DrctDbtTxInf")


def transfer_terms(day: date, debtor: Party) -> str:
    """What the transfers of a batch share."""
    return (
        f"<PmtTpInf><SvcLvl><Cd>SEPA</Cd></SvcLvl></PmtTpInf><ReqdExctnDt><Dt>{day}</Dt></ReqdExctnDt>"
        f"{_party('Dbtr', debtor)}<DbtrAgt>{_NO_BIC}</DbtrAgt><ChrgBr>SLEV</ChrgBr>"
    )


def transfer(end_to_end: str, cents: int, creditor: Party, purpose_code: str | None, remittance: str) -> str:
    purpose = f"<Purp><Cd>{purpose_code}</Cd></Purp>" if purpose_code else ""
    return (
        f"<CdtTrfTxInf><PmtId><EndToEndId>{end_to_end}</EndToEndId></PmtId><Amt>{_amount(cents)}</Amt>"
        f"{_party('Cdtr', creditor)}{purpose}{remittance}</CdtTrfTxInf>\n"
    )


def debit_terms(day: date, creditor: Party, creditor_id: str, scheme: str, sequence: str) -> str:
    """What the debits of a batch share."""
    return (
        f"<PmtTpInf><SvcLvl><Cd>SEPA</Cd></SvcLvl><LclInstrm><Cd>{scheme}</Cd></LclInstrm><SeqTp>{sequence}</SeqTp>"
        f"</PmtTpInf><ReqdColltnDt>{day}</ReqdColltnDt>{_party('Cdtr', creditor)}<CdtrAgt>{_NO_BIC}</CdtrAgt>"
        f"<ChrgBr>SLEV</ChrgBr><CdtrSchmeId><Id><PrvtId><Othr><Id>{creditor_id}</Id>"
        "<SchmeNm><Prtry>SEPA</Prtry></SchmeNm></Othr></PrvtId></Id></CdtrSchmeId>"
    )


def debit(end_to_end: str, cents: int, debtor: Party, mandate_id: str, signed: str, remittance: str) -> str:
    return (
        f"<DrctDbtTxInf><PmtId><EndToEndId>{end_to_end}</EndToEndId></PmtId>{_amount(cents)}"
        f"<DrctDbtTx><MndtRltdInf><MndtId>{mandate_id}</MndtId><DtOfSgntr>{signed}</DtOfSgntr></MndtRltdInf></DrctDbtTx>"
        f"<DbtrAgt>{_NO_BIC}</DbtrAgt>{_party('Dbtr', debtor)}{remittance}</DrctDbtTxInf>\n"
    )


def unstructured(text: str) -> str:
    return f"<RmtInf><Ustrd>{_escaped(text)}</Ustrd></RmtInf>" if text else ""


def structured(reference: str) -> str:
    return (
        "<RmtInf><Strd><CdtrRefInf><Tp><CdOrPrtry><Cd>SCOR</Cd></CdOrPrtry></Tp>"
        f"<Ref>{reference}</Ref></CdtrRefInf></Strd></RmtInf>"
    )


def _party(role: str, party: Party) -> str:
    return (
        f"<{role}><Nm>{_escaped(party.name)}</Nm></{role}><{role}Acct><Id><IBAN>{party.iban}</IBAN></Id></{role}Acct>"
    )


def _amount(cents: int) -> str:
    return f'<InstdAmt Ccy="EUR">{money(cents)}</InstdAmt>'


def _sums(total: Total) -> str:
    return f"<NbOfTxs>{total.payments}</NbOfTxs><CtrlSum>{money(total.cents)}</CtrlSum>"


def _escaped(text: str) -> str:
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
