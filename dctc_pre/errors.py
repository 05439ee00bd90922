"""The errors and the warning, under the name by which warning filters know them."""

from dctc_pre.support.errors import InputError, InputWarning, TooLargeError, UnavailableError

__all__ = ["InputError", "InputWarning", "TooLargeError", "UnavailableError"]
