"""Flask pages and JSON routes."""
