"""From the steps of a search to the trees of a proof."""
