"""The open reels of a set, with what their labels say."""

import os

from mediavol.media.tape import labels, reelset
from mediavol.media.tape.containers.reel import Reel
from mediavol.media.tape.labels.scheme import Scheme
from mediavol.media.tape.labels.sections import Contents


class Shelf:
    """`reels`, `schemes` and `contents` run in parallel."""

    def __init__(self, reels: list[Reel], codepage: str | None) -> None:
        self._codepage = codepage
        self.reels: list[Reel] = []
        self.schemes: list[Scheme] = []
        self.contents: list[Contents] = []
        self.files: dict[str, reelset.TapeFile] = {}
        self.update({}, reels)

    def update(self, changed: dict[int, int], added: list[Reel]) -> None:
        """`changed` gives, by a reel's index, the position from which it has been written."""
        for index, position in changed.items():
            self.reels[index].scan(position)
            self.schemes[index].forget(position)
        self.reels += added
        for reel in self.reels if len(self.reels) > 1 else ():
            reel.title = os.path.basename(reel.name)
        self.schemes += [labels.recognise(reel, self._codepage) for reel in added]
        self.contents = [scheme.contents(reel) for reel, scheme in zip(self.reels, self.schemes, strict=True)]
        self.files = {file.name: file for file in reelset.join(self.contents)}
