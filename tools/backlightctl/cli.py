"""The `backlightctl` command: its list of subcommands, and how failures reach the user."""

import importlib
import sys

import typer

from backlightctl.errors import CommandError

app = typer.Typer(
    help="Build, flash and control LED backlights on MicroPython boards.",
    epilog="Exit status: 0 fine, 1 the hardware has a fault or cannot be reached, 2 bad input.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

for _name in ("demo", "sim", "design", "selftest"):
    try:
        app.command()(getattr(importlib.import_module(f"backlightctl.{_name}"), _name))
    except (ImportError, AttributeError):
        continue


@app.callback()
def _root() -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Run one command and exit with its status."""
    try:
        app(arguments, prog_name="backlightctl")
    except CommandError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
