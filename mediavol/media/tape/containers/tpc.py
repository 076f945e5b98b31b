"""TPC images, as the DECUS tapes have them: each block behind a 16-bit length, and padded to an even one.

Nothing repeats a length, so a wrong one shows only where the chain of them misses the image's end.
"""

from collections.abc import Iterator

from mediavol.media.chunk import Bytes
from mediavol.media.errors import UnsupportedError
from mediavol.media.tape.blocks import Fault
from mediavol.media.tape.containers.frames import BLOCK, DRAFT, END, GAP, MARK, Frame, Framing, Window

_END_OF_MEDIUM = 0xFFFF
_OVERRUN = Fault("tape.truncated", "the image is cut off here, or an earlier length is wrong, which TPC cannot show")


class Tpc(Framing):
    container = "tpc"
    guard = _END_OF_MEDIUM.to_bytes(2) + DRAFT
    header_size = 2
    holds_flags = False
    holds_empty_blocks = False
    confirms_lengths = False
    kernel_code = "T"

    def frames(self, window: Window, position: int) -> Iterator[Frame]:
        while word := window.read(position, 2):
            length, left = int.from_bytes(word, "little"), window.size - position - 2
            if length == _END_OF_MEDIUM and (not left or window.read(position, len(self.guard)) == self.guard):
                break
            if left < 0 or length == _END_OF_MEDIUM:
                frame = Frame(GAP, position, window.size, fault=_OVERRUN)
            elif length > left:
                frame = Frame(BLOCK, position, window.size, left, fault=_OVERRUN)
            else:
                frame = Frame(
                    BLOCK if length else MARK, position, min(position + self.room(length), window.size), length
                )
            yield frame
            position = frame.end
        yield Frame(END, position, position)

    def opens_like(self, head: bytes) -> bool:
        labels = (name.encode(code) for name in ("VOL1", "HDR1") for code in ("ascii", "cp037"))
        return head[:2] == b"\x50\0" and head[2:6] in labels

    def unpack(self, frame: Frame, stored: memoryview) -> tuple[Bytes, Fault | None]:
        return stored[2 : 2 + frame.size], frame.fault

    def pack(self, data: bytes, bad: bool = False) -> bytes:
        if len(data) >= _END_OF_MEDIUM:
            message = f"a block has {len(data)} bytes, but a TPC image takes {_END_OF_MEDIUM - 1}"
            raise UnsupportedError(message, hint="Choose another container, such as .tap.")
        return b"".join((len(data).to_bytes(2, "little"), data, bytes(len(data) & 1)))

    def pack_mark(self) -> bytes:
        return bytes(2)

    def room(self, size: int) -> int:
        return 2 + size + (size & 1)

    def begin_writing(self, window: Window, position: int, hint: str | None) -> None:
        if position & 1:
            raise UnsupportedError("the TPC image ends in half a word", hint="Convert it to a new image first.")
