"""The SQLite store, statistics, figures and exports."""
