export const recordingCommands = {}
