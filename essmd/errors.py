"""The errors that essmd raises on purpose. Each message is complete, and meant for the user."""


class EssmdError(Exception):
    """The base of every error that essmd explains."""

    exit_code = 1


class InputError(EssmdError):
    """A deck, a structure file or an option is wrong. Nothing was written."""

    exit_code = 2


class UnstableError(EssmdError):
    """The simulation blew up. What it had written is kept."""

    exit_code = 3


class OutputError(EssmdError):
    """An output could not be written."""

    exit_code = 74
