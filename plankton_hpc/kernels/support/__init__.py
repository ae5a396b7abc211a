"""What the compiler needs: settings, the cache, vectors, and sharing work among threads."""
