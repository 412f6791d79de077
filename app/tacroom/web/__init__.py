"""The pages and the JSON API, over the same workflow calls."""
