"""Ground-motion models, one file each, with their coefficients in CSV."""
