"""What the antenna radiates: patterns, lobes and figures of merit."""
