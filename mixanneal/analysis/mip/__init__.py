"""Mixed-integer linear programs, and the means to write them. `linearising` writes a model's."""
