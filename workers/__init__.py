"""The Celery app, its messages, and supervised solving."""
