"""What only Python users call. Import these names from `plankton_hpc`."""
