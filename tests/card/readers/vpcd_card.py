"""A program that puts an EchoCard into vpcd: PORT AID ATR."""

import sys

from mediavol.emulators.readers.vpcd import VpcdCard
from tests.card.readers.fakes import OK, EchoCard


class Card(EchoCard):
    def transmit(self, apdu):
        match apdu[1]:
            case 0x01:
                return len(self.commands).to_bytes(1) + OK
            case 0x02:
                return apdu + OK
            case 0x03:
                return b"\x00"  # no status word, as from a reader that fails
        return super().transmit(apdu)


if __name__ == "__main__":
    with VpcdCard(Card(*map(bytes.fromhex, sys.argv[2:])), "127.0.0.1", int(sys.argv[1])) as server:
        server.wait()
