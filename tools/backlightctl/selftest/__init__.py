"""`backlightctl selftest`: a guided first power-up."""

from backlightctl.selftest.command import selftest

__all__ = ["selftest"]
