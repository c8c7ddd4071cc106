"""The estimators and their bounds, on numpy and scipy alone. Only `__all__` is public."""

from .bounds import PredictedError, crlb, predict, predicted_error
from .fix import Fix
from .round import DriftAid, Round, VelocityAid
from .solver import solve
from .tracking.findings import Findings
from .tracking.tracker import Tracker

__all__ = [
    "DriftAid",
    "Findings",
    "Fix",
    "PredictedError",
    "Round",
    "Tracker",
    "VelocityAid",
    "crlb",
    "predict",
    "predicted_error",
    "solve",
]
