"""The reference evaluator: what a Problem means, in plain NumPy.

It checks the compiled code, so the two share nothing but the table of built-in functions.
"""
