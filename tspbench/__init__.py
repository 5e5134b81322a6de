"""Compare travelling-salesperson algorithms."""
