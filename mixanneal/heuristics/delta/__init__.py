"""Parts of an objective that the kernel evaluates faster than generated code can."""
