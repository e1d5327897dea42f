"""From marks to figures: rates, variability, pauses, and the result that holds them."""
