"""The jobs (load, compute, book), by topic. `commands` and `web` are thin fronts on them."""
