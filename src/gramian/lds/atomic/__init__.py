"""``method="atomic"``: convex identification under what is known of a plant."""
