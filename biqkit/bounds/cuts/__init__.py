"""The cuts that tighten the relaxation, and the search for violated ones."""
