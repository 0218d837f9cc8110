"""Large neighbourhood search on a model's mixed-integer linear program."""
