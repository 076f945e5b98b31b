"""DTAUS: German domestic payments (Datenträgeraustausch), after Anhang 1 to 9 of the banks' conditions."""
