"""The benchmark harness behind `dctc-bench`."""
