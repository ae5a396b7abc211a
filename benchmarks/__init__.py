"""`make bench`. Nothing here is a test, and nothing here is installed."""
