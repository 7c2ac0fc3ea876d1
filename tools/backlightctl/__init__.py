"""The host command: build, flash, control and design."""
