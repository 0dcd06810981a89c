/** What the common command-line flags and the Settings screen set. */
export interface Settings {
  /** `IP[:PORT]`; null is the system's resolver. */
  dns: string | null
  /** An HTTP proxy's URL. It is never taken from the environment, since it changes what a probe sees. */
  proxy: string | null
  caFile: string | null
  allowPrivate: boolean
  /** For one step. */
  timeoutSeconds: number
  /** `HOST:PORT:HOST:PORT` rules, as curl's. */
  connectTo: string[]
  ignoreBackoff: boolean
  origin: string | null
  signingKeyFile: string | null
  /** Servers in flight at once in a sweep. */
  concurrency: number
  /** The most servers started a second in a sweep. */
  rate: number
  /** How long history is kept. Sweeps stay until they are deleted. */
  retentionDays: number
  theme: Theme
}

export const THEMES = ['system', 'light', 'dark'] as const
export type Theme = (typeof THEMES)[number]

export const PATH_SETTINGS = ['caFile', 'signingKeyFile'] as const
export type PathSetting = (typeof PATH_SETTINGS)[number]

export const DEFAULT_SETTINGS: Settings = {
  dns: null,
  proxy: null,
  caFile: null,
  allowPrivate: false,
  timeoutSeconds: 10,
  connectTo: [],
  ignoreBackoff: false,
  origin: null,
  signingKeyFile: null,
  concurrency: 2000,
  rate: 250,
  retentionDays: 90,
  theme: 'system',
}
