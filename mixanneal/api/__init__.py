"""The public entry points: the only place that joins the other parts."""
