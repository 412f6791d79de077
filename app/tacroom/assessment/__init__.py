"""A stock model is read from its file, fitted to the stock's data, and reported here."""
