"""Readers of single values. Each returns the clean value, or raises ValueError with the fix."""
