"""The two ways in which a command fails. Each is printed as its message alone, with no traceback."""


class CommandError(Exception):
    """A failure that the user can mend."""

    exit_status = 1


class BadInput(CommandError):
    """A file, option or value is wrong. Nothing was changed."""

    exit_status = 2


class Unreachable(CommandError):
    """The hardware has a fault or cannot be reached."""
