"""A slot: it claims batches, fetches their files, and watches from outside the processes that solve them."""
