"""The search of schedules: orders are moved, and times are derived from them."""
