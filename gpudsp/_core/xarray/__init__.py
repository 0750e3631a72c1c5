"""xarray's side: a DataArray gives a DataArray, with its labels and with true times and frequencies."""
