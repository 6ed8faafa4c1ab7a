"""The paper's tables and figures, and the CO2 record."""
