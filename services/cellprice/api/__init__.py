"""The functions that ``cellprice`` exports. The commands call them too."""
