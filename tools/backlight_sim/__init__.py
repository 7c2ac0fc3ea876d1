"""Chip models, a simulated MCU and the bench that joins them."""

from .bench import Bench
from .mcu.cpu import BoardReset, PowerCut, Reboot

__all__ = ["Bench", "BoardReset", "PowerCut", "Reboot"]
