"""TOML text to a tree of unchecked values."""

from typing import cast

import tomli

from ..errors import InputError
from .tree import Node, to_tree


def parse_toml(text: str, source: str) -> Node:
    try:
        return cast(Node, to_tree(tomli.loads(text), source))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source}: is not valid TOML: {error}.") from error
