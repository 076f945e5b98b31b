"""Making test cards: a PKI, the object systems, and invented people."""
