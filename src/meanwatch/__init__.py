"""Early warning that the mean of a series has moved."""
