"""Cross certificates, which lead from the root key that one card has to that of another."""
