"""JAX's side: calls under `jit`, `grad` and `vmap`. Importing it imports JAX."""
