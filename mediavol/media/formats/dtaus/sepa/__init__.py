"""From DTAUS to SEPA: credit transfers (pain.001.001.09) and direct debits (pain.008.001.08)."""
