"""Files as people save them, down to entries, elements, rows and values. What these mean is for the callers."""
