"""Tables and figures from a sweep's records."""

from dctc_bench.reporting.publish import publish

__all__ = ["publish"]
