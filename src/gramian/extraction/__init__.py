"""From moments to optimizers: flatness, GNS, atoms and local polish."""
