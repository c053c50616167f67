"""What a planned trial is expected to show, in large samples: power, size, looks and regional consistency."""
