export const homeserverCommands = {}

export const homeserverEvents = {}
