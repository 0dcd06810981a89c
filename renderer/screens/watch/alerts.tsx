export const WatchAlerts = () => null
