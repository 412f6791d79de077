"""What people do. Each change checks the role, and writes its audit entry in the same transaction."""
