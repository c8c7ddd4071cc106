"""The estimators and their bounds, on numpy and scipy alone. Only `__all__` is public."""

from .filter.findings import Findings
from .filter.tracker import Tracker
from .fix import Fix
from .round import DriftAid, Round, VelocityAid
from .solver.bounds import PredictedError, crlb, predict, predicted_error
from .solver.solve import solve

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
