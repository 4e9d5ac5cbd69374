"""Molecular dynamics by energy stable random batch Ewald."""
