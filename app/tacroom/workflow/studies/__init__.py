"""Long work on a stock: haul records, standardisations, fits, trials and tunings."""
