"""The data that passes between stages: problems, conic programs and their solutions."""
