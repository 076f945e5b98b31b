"""A card operating system after gemSpec_COS, which runs the card images of gematik's simulator."""
