"""FLEUR's XML input, and the output of a finished run."""
