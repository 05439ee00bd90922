"""The bundled interior-point method, which eliminates in the order that the program gives."""

from dctc_adapters.reference.adapter import Reference

__all__ = ["Reference"]
