"""From a table to a time series of prices, traffic or sunshine."""
