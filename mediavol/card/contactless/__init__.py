"""A card without contacts: PACE with its CAN, and secure messaging from then on."""
