"""HDF5 and the results folder. Internal; docs/file-format.md gives the format."""
