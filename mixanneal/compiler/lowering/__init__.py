"""Expressions to stages: loops become rows, data becomes tables, aggregates become stored folds."""
