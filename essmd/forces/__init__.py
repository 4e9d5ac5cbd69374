"""Forces: pair terms, the Fourier sum, splittings and mode samplers."""
