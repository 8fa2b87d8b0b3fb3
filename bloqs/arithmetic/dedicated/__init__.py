"""Functions that take the cheaper of a kernel and their compiled formula."""
