"""What every rack is made of: the processors' contract, presets, wires and sinks."""
