"""From YAML to a validated job, and from a job to its members. Internal."""
