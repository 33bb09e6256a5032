"""Study -> groups of points -> worker processes -> records."""
