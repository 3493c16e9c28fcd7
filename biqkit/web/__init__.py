"""Private: the local web page."""
