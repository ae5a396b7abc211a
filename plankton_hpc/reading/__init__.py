"""Users' files: text, YAML, tables and pictures, and messages that point into them. Internal."""
