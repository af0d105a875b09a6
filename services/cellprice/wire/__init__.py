"""The messages of stations, and the streams that carry them."""
