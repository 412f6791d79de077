"""What a form sent, read into the terms of the workflow."""
