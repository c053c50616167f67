"""Evidence that an installation gives the reference values: what is required, the checks, and their report."""
