"""Imported again and again: MicroPython has no other way to make a module."""
