"""From the laboratory: tracks, photographs, and parameters fitted to them."""
