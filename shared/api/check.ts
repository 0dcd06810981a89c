export const checkCommands = {}

export const checkEvents = {}
