"""A deck as a LAMMPS script. `script.py` puts the other files' commands together."""
