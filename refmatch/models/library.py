"""Importing this module loads XGBoost, or says what the machine lacks for it."""

from refmatch.errors import RefmatchError

try:
    import xgboost
except ValueError as error:  # XGBoost's own error is one, and cannot be named without loading it
    raise RefmatchError(
        "XGBoost cannot be loaded, most likely for lack of OpenMP. On macOS, give `brew install "
        "libomp`. On Windows, install the Microsoft Visual C++ Redistributable.",
        str(error).strip().splitlines(),
    ) from None

__all__ = ["xgboost"]
