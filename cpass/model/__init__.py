"""The physical model: radio constants, systems and designs, channels, users and rates."""
