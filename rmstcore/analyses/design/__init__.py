"""What the kinds' designs share."""
