"""The tables and figures that every kind of analysis shares."""
