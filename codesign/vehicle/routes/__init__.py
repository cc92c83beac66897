"""Routes, their file formats, and the shipped ones."""
