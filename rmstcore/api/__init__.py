"""The Python interface: the pipeline's own checks and analyses, in one process, and its sealed cuts, as results."""
