"""What people type: text, YAML and tables, and messages that point into them. Internal."""
