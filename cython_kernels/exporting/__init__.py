"""The library of an exported plugin: the kernels without Python, behind LV2, CLAP and VST 3."""
