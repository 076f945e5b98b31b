"""Emulated cards and readers, for the tests of other software. Public, like the names in `mediavol` itself."""

from mediavol.emulators.card.cardset import write_card_set
from mediavol.emulators.card.connection import open_image
from mediavol.emulators.card.faults import CardFaults
from mediavol.emulators.readers.faults import LineFaults
from mediavol.emulators.readers.serial_reader import EmulatedReader
from mediavol.emulators.readers.vpcd import VpcdCard

__all__ = ["CardFaults", "EmulatedReader", "LineFaults", "VpcdCard", "open_image", "write_card_set"]
