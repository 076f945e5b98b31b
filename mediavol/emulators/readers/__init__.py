"""Emulated card readers: a card for vpcd, and serial CCID readers and MKT terminals on a pseudo-terminal."""
