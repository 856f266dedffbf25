"""Maxwell's equations on the layered stack. The mesh and the Green's function here serve every solver."""
