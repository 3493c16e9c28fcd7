"""Trusted: closing a small node by trying all its points, in exact integer arithmetic."""
