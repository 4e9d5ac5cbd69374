"""How a run uses the machine."""
