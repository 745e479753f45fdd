"""What engineers ask of a fit: lives, reliabilities, forecasts, and strength against stress."""
