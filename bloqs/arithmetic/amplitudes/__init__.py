"""From a value in a register to an amplitude: phases, rotations, and amplitude amplification."""
