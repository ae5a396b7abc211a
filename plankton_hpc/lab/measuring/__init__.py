"""Our measures, from photographs and lists of points."""
