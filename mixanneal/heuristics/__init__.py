"""The techniques of the default method: what each looks for in a model, and how it is built."""
