"""The tape in the emulated drive: an image as a row of numbered objects, each a block or a tape mark."""

from array import array
from bisect import bisect_left

from mediavol.media.errors import DamagedError, LimitError
from mediavol.media.tape.blocks import Block, Mark
from mediavol.media.tape.containers.frames import END, MARK, PRIVATE
from mediavol.media.tape.containers.image import TapeImage


class Medium:
    """Position n is just before object n, so `len` is the end of recorded data."""

    def __init__(self, image: TapeImage) -> None:
        self.image = image
        self.marks: list[int] = []
        self._starts = array("q")
        for frame in image.frames():
            if frame.kind is MARK:
                self.marks.append(len(self._starts))
            if frame.kind is not PRIVATE:
                self._starts.append(frame.position)
        assert frame.kind is END

    def __len__(self) -> int:
        return len(self._starts) - 1

    def marks_before(self, position: int) -> int:
        return bisect_left(self.marks, position)

    def is_mark(self, position: int) -> bool:
        return self.marks_before(position + 1) > self.marks_before(position)

    def used(self, position: int) -> int:
        """The bytes of the image up to here, which stand for the length of tape."""
        return self._starts[position]

    def read(self, position: int) -> Block:
        """Whatever is broken in the image is a bad block on the tape."""
        self.image.seek(self._starts[position])
        try:
            block = self.image.read()
        except (DamagedError, LimitError, OSError):
            return Block(b"", bad=True)
        return block if isinstance(block, Block) else Block(b"", bad=True)  # another program has changed the image

    def erase(self, position: int) -> None:
        self.image.seek(self._starts[position])
        self.image.erase()
        del self._starts[position + 1 :]
        del self.marks[self.marks_before(position) :]

    def write(self, position: int, item: bytes | Mark) -> None:
        self.erase(position)
        if isinstance(item, Mark):
            self.image.write_mark()
            self.marks.append(position)
        else:
            self.image.write(Block(item))
        self._starts.append(self.image.tell())
