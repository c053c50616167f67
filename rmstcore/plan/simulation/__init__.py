"""The scenarios file of a simulation study."""
