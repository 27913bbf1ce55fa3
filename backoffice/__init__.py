"""The jobs (load, compute, book), one module each. `commands` and `web` are thin fronts on them."""
