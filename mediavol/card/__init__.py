"""Smart cards: APDUs, readers, and the German health card (eGK) as a volume."""
