"""The reference evaluator: what a Problem means, in plain NumPy. It shares no code with the compiler."""
