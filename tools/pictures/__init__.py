"""The docs' pictures, drawn from what the product gives. Each module's `draw` makes those of one page."""
