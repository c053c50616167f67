"""What was run, on what, by whom and when: the seal, the trail, and the means to check them."""
