"""The head node: sweep files, planning, dispatch, ingest and the broker."""
