"""The AR-GARCH filter."""
