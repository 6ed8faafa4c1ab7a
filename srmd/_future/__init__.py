"""Forecasts, and modes that never see the future. docs/forecast.md describes both."""
