"""External programs: a TSPLIB instance in, a tour file out, and never a shell."""
