"""The live lab: its page's scripts, and the Python that they call. This Python needs only NumPy and cpass."""
