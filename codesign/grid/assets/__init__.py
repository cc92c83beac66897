"""What stands behind a site's connection, and can be scheduled."""
