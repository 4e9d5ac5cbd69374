"""A script's atoms as the deck's species: their types, names and waters, and what holds them."""
