"""What people do. Each change checks the role, and writes its entry in the same transaction."""
