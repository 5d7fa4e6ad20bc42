"""The integration methods, and the driver that they share."""
