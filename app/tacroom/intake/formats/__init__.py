"""Files with a fixed layout. The module of each can say whether it `recognises` a file."""
