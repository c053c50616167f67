"""Readers, validation and the analysis data. Only `subjects` is free of pandas, so only it is used after validation."""
