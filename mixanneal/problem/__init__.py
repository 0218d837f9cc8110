"""The typed, immutable Problem that both front ends make, its errors, and its reference evaluator."""
