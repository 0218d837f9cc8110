ADDRESSES: dict[str, int]
"""Of `measure(count, starts, ends, amounts, order, table, width)`. `order` has room for twice the count."""
