"""Yosys's synthesis commands, for cores that have no memory."""


def without_memory_mapping(command, top):
    """`command`, but xc7's skips the step that maps memories to RAM. The caller adds `-top` to the end.

    That step spends two thirds of a small run on reading its templates, even if it has nothing to map.
    """
    if not command.startswith("synth_xilinx"):
        return command
    return f"{command} -top {top} -run :map_memory; {command} -run map_ffram:"
