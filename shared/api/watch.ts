export const watchCommands = {}

export const watchEvents = {}
