"""The machine: joining a head node, its hardware and allocation, and the Celery worker with its slots."""
