"""FAT12, as MS-DOS, MSX-DOS and TOS write it on diskettes, with long names."""
