"""Mixed-integer linear programs, and the means to write them. `analysis.linearising` writes a model's."""
