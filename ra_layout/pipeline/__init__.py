"""Which steps run, in which order; where curves come from, and where files go."""
