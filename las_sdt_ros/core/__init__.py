"""The estimators and their bounds, on numpy and scipy alone. Only `__all__` is public."""

from .bounds import PredictedError, crlb, predict, predicted_error
from .fix import Fix
from .round import DriftAid, Round, VelocityAid
from .solver import solve

__all__ = [
    "DriftAid",
    "Fix",
    "PredictedError",
    "Round",
    "VelocityAid",
    "crlb",
    "predict",
    "predicted_error",
    "solve",
]
