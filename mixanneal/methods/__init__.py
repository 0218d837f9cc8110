"""The options of each method, and how it is built."""
