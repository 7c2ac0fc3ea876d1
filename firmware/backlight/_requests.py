"""What a request from the PC does, whether serve() or the REPL has brought it.

A request is a JSON list, [token, verb, light, member, args, kwargs], and its reply [token, outcome, value].
The PC sends this file to firmware that lacks it, so it imports nothing of the package.
"""

import json
import sys

if False:
    from ._types import Any, Callable


def answer(request: bytes, carry_out: "Callable[..., tuple[str, Any]]", bars: "Any" = None) -> str:
    token = None
    try:
        fields = json.loads(request)
        token = fields[0]
        barred = bars and fields[3:] and bars(fields[3])
        return json.dumps((token,) + (("absent", None) if barred else carry_out(*fields[1:])))
    except (ValueError, TypeError) as error:
        return json.dumps((token, "refused", str(error)))
    except OSError as error:
        return json.dumps((token, "failed", str(error)))
    except Exception as error:
        return json.dumps((token, "crashed", repr(error)))


def carry_out(verb: str, name: str, *details: "Any") -> "tuple[str, Any]":
    package: Any = sys.modules["backlight"]
    if verb == "hello":  # it offers a mark in place of a name, and the first since the boot is kept
        package._pc_mark = mark = getattr(package, "_pc_mark", name)
        return "ok", (list(package.lights), package.errors, mark, getattr(package, "_pc_stopped", False))
    if name not in package.lights:
        return "gone", None
    member, args, kwargs = details
    value = package.lights[name]
    try:
        for part in ("_supervisor.log._count" if member == "event_count" else member).split("."):
            owner, value = value, getattr(value, part)
    except AttributeError:
        return "absent", None
    if callable(value) != (verb == "call"):
        return "absent", None
    if verb == "set":
        setattr(owner, part, args[0])
        return "ok", None
    return "ok", value(*args, **kwargs) if verb == "call" else value
