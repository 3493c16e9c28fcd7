"""Private: text, tables and pictures of results."""
