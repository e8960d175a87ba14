"""Pictures. Only these modules import matplotlib, and none needs a display."""
