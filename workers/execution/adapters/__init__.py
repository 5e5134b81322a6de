"""One adapter for each kind of solver."""
