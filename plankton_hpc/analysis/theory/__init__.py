"""Linear stability of any model: its uniform state, its matrix, and its fastest wave."""
