"""The XML documents of a health card: emergency data (NFD) and personal declarations (DPE)."""
