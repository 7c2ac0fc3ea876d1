# backlight boot v1
from umachine import Pin

__import__("backlight")._boot(globals())
