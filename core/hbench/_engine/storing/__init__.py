"""What a grid takes from the store, and what it writes there."""
