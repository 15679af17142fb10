"""Compiling the kernels for the usual kinds of image before a user waits for them."""
