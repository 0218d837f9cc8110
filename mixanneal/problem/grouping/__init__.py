"""Making families of the scalar terms, rules and tasks that a Python loop declares."""
