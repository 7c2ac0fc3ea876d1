"""`backlightctl design`: work a chip's datasheet procedure, from supply and LEDs to parts."""

from backlightctl.design.command import design

__all__ = ["design"]
