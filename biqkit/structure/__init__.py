"""What can be seen in a program: special forms, symmetries, squares, faces and networks."""
