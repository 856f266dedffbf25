"""Large values that stay on a worker between jobs, on this machine or on a cluster. The optimiser's matrices do."""
