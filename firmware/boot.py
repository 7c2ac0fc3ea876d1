# backlight boot v1
from machine import PWM, Pin

_SAFE = ()
_PWM = ()
for _, __ in _SAFE:
    if _ in _PWM:
        PWM(_).duty_u16(65535 * __)
    Pin(_, Pin.OUT, value=__)
__import__("backlight")._boot(globals())
