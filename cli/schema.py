"""essmd schema."""

import click

from .console import print_json


@click.command(short_help="Print the deck's JSON Schema, for editors.")
def schema() -> None:
    """Print the deck's JSON Schema, from which editors complete and check its keys.

    \b
    Save it:  essmd schema > essmd.schema.json
    Then start a deck with the line:  #:schema ./essmd.schema.json
    """
    from ..deck.schema import json_schema

    print_json(json_schema())
