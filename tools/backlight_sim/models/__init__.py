"""The five chips, read from their datasheets. They see only wires, bus bytes and time."""

from ._chip import Model, Violation
from .map3622 import MAP3622
from .max20056b import MAX20056B
from .max20446b import MAX20446B
from .max20446c import MAX20446C
from .pam2846 import PAM2846

MODELS: dict[str, type[Model]] = {
    model.__name__: model for model in (MAX20446B, MAX20446C, MAX20056B, PAM2846, MAP3622)
}

__all__ = ["MAP3622", "MAX20056B", "MAX20446B", "MAX20446C", "MODELS", "PAM2846", "Model", "Violation"]
