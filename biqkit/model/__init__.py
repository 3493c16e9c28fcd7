"""What users write and get back: models, graphs, options, results and errors."""
