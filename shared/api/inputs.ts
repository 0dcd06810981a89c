export const inputCommands = {}

export const inputEvents = {}
