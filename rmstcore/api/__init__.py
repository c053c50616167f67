"""The Python interface: the pipeline's own checks and analyses, in one process and with no files written."""
