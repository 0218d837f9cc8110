"""What the searches can know about a model's rules beyond their violations."""
