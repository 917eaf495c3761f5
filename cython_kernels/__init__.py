"""Everything that runs per sample. `processor.pxd` is the contract that they all follow."""
