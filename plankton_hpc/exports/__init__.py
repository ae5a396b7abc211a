"""A run's results in the formats that viewers and other programs read."""

from plankton_hpc.exports.choosing import export

__all__ = ["export"]
