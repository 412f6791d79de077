"""A stock itself: who may change it, its trail, its files, and taking it elsewhere."""
