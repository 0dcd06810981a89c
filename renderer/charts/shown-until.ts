import { createContext } from 'react'

/** The x after which the time series inside show nothing: a replay's position. */
export const ShownUntil = createContext<number | null>(null)
