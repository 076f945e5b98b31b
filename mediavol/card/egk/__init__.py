"""The German health card (elektronische Gesundheitskarte, eGK), driven by APDUs alone."""
