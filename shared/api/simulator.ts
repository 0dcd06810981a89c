export const simulatorCommands = {}
