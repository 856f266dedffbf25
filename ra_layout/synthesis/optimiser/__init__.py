"""Wideband synthesis that acts on the cells' sizes, through the curve's complex values."""
