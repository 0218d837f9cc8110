"""The compiler: a Problem goes through `rewrites`, `lowering` and `emit`, and becomes a Program."""
