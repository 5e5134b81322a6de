"""Graph families, file readers, and the constants β and γ."""
