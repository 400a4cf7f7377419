"""A population in, a DataFrame out."""
