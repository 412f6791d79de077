"""What a page draws, gathered so that its template holds no arithmetic."""
