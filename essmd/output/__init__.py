"""A run's folder: the log, frames, summary, verdict and checkpoints."""
