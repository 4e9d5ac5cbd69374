"""File formats, one module for each, over plain arrays. Importing this package loads nothing."""
