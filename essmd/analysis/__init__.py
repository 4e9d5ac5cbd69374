"""Observables, from the frames and the log of a run."""
