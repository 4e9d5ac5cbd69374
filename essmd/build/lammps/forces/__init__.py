"""A script's pair styles, sums and springs, as the deck's tables."""
