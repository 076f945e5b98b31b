"""EDIFACT interchanges (ISO 9735, syntax 1 to 4), with the EANCOM 2002 guide as a profile."""
