"""A card terminal for the tests: raw APDUs, spelled as in gemSpec_COS, and nothing of the driver."""

from mediavol.card.cvc import Certificate

MF = "00A4040C"
HCA = "00A4040C 06 D27600000102"
NFD = "00A4040C 06 D27600014407"
DPE = "00A4040C 06 D27600014408"
ESIGN = "00A4040C 0A A000000167455349474E"
PIN = "26123456FFFFFFFF"
WRONG_PIN = "26654321FFFFFFFF"
PUK = "2812345678FFFFFF"


def exchange(card, header, data=b"", le=""):
    """The response data and the status word. `data` gets its Lc here."""
    lc = b"" if not data else bytes([len(data)]) if len(data) < 256 else b"\0" + len(data).to_bytes(2)
    answer = card.transmit(bytes.fromhex(header) + lc + data + bytes.fromhex(le))
    return answer[:-2], answer[-2:].hex().upper()


def status(card, header, data=b"", le=""):
    return exchange(card, header, data, le)[1]


def ok(card, header, data=b"", le=""):
    answer, word = exchange(card, header, data, le)
    assert word == "9000", f"{header}: {word}"
    return answer


def verify(card, reference, block=PIN):
    return status(card, f"002000{reference} 08 {block}")


def import_certificate(card, data):
    certificate = Certificate.parse(data)
    chosen = status(card, "002281B6 0A 8308" + certificate.car.hex())
    return status(card, "002A00BE", certificate.content) if chosen == "9000" else chosen


def introduce(checker, prover, key="06"):
    """Everything before the challenge."""
    ok(checker, MF)
    ok(prover, MF)
    chain = ok(prover, "00B08700 00"), ok(prover, "00B08600 00")
    assert [import_certificate(checker, certificate) for certificate in chain] == ["9000", "9000"]
    ok(prover, f"002241A4 06 8401{key} 800100")
    ok(checker, f"002281A4 11 830C {Certificate.parse(chain[1]).chr.hex()} 800100")


def answer_challenge(checker, prover):
    iccsn8 = ok(checker, "00B08200 00")[-8:]
    return ok(prover, "00880000", ok(checker, "00840000 10") + iccsn8, "00")


def unlock(egk, partner):
    ok(partner, MF)
    assert verify(partner, "01") == "9000"
    introduce(egk, partner)
    ok(egk, "00820000", answer_challenge(egk, partner))
    return egk
