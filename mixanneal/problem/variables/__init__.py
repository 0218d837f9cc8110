"""One class for each kind of variable. domain.py lists what every kind must answer."""
