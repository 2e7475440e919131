"""What the compiled loops share: the compiler settings, SIMD lanes and the unit curves."""
