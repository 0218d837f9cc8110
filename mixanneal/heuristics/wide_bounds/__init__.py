"""Trust regions for variables whose bounds are very far apart."""
