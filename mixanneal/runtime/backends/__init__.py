"""Where chains run: on the caller's thread, on threads, in processes or on a cluster."""
