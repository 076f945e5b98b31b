"""Card readers behind the card connection: PC/SC, serial CCID readers and MKT terminals."""
