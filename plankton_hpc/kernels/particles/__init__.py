"""The cells: tumbling, moving, sensing and depositing."""
