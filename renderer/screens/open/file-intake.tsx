export const FileIntake = () => null
