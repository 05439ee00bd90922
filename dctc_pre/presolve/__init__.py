"""Making a problem regular before it is converted. Vertices and rows keep their numbers."""

from dctc_pre.presolve.chain import Presolved, Style, presolve

__all__ = ["Presolved", "Style", "presolve"]
