"""Swimming parameters from the tracks of cells under a microscope."""
