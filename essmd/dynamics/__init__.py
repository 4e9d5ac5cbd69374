"""Dynamics: Verlet, constraints, the energy bath, thermostats, the minimiser and the stages."""
