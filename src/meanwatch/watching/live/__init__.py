"""The series of a live source: which rows are new, which must wait, and which series have stopped."""
