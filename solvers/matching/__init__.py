"""Exact minimum-weight perfect matching; `perfect.py` is the way in."""
