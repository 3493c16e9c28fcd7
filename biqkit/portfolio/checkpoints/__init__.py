"""The state of a search on disk: its format, and when it is written."""
