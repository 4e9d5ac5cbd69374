"""Lines of a LAMMPS script, in which a user's words can never become a command."""

import json


class Inexpressible(Exception):
    """LAMMPS has no way to compute these forces. The message names them."""


def command(name: str, *arguments: object, comment: str = "") -> str:
    """One command, with its arguments in a column and its numbers to 12 digits."""
    words = (f"{one:.12g}" if isinstance(one, float) else str(one) for one in arguments)
    line = f"{name:<15} {' '.join(word for word in words if word)}".rstrip()
    return f"{line}  # {comment}" if comment else line


def as_comment(text: str) -> str:
    """Free text, fit to follow a #.

    Even in a comment, LAMMPS joins the next line after a last & or an open triple quote.
    """
    return json.dumps(" ".join(text.split()), ensure_ascii=False)


def as_file_name(name: str) -> str:
    """A file's name in quotes, inside which LAMMPS reads no $ as a variable and no # as a comment.

    Raises a ValueError if no quotes can keep it as it is.
    """
    quotes = [quote for quote in "\"'" if quote not in name]
    # LAMMPS has a shell unpack a compressed file.
    is_expanded = name.lower().endswith(".gz") and bool(set(name) & set('$`"\\'))
    if not quotes or is_expanded or '"""' in name or not name.isprintable():
        raise ValueError("LAMMPS would misread this name. Leave out its quotes, $ and backslashes")
    return quotes[0] + name + quotes[0]
