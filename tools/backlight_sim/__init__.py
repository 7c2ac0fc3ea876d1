"""Chip models, a simulated MCU and the bench that joins them."""
