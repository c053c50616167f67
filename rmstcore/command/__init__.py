"""The `rmst` command: arguments in, plain lines out."""
