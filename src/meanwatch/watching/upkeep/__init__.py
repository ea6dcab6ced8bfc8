"""What is done to series apart from testing their rows: by hand, or because they have stopped."""
