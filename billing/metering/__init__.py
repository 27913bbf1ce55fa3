"""What a meter point has used: readings, interval values, and their allocation to days."""
