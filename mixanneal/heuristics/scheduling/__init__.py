"""Activity lists: first schedules and moves for any model with tasks."""
