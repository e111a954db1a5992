"""The functions that ``hbench`` exports. The commands are built on them."""
