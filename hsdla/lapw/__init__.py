"""The physics, in Hartree atomic units. docs/method.md fixes the symbols."""
