"""`python -m essmd`."""

from .cli.main import main

main()
