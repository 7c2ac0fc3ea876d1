"""How results are printed: tables for people, JSON for programs, notes on standard error."""

import json
import sys
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Column, Table


def console() -> Console:
    # Names come from users, so brackets and colons in them are not markup.
    return Console(markup=False, emoji=False, highlight=False)


def table(*headings: str) -> Table:
    columns = (Column(heading, overflow="fold") for heading in headings)
    return Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, show_header=any(headings))


def print_json(data: Any) -> None:
    print(json.dumps(data, indent=2))


def note(text: str, kind: str = "note") -> None:
    print(f"{kind}: {text}", file=sys.stderr)
