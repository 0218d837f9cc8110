"""The default method's techniques, a folder each, and the strategy that combines them."""
