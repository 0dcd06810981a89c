import { USER_AGENT } from '../net/http.ts'

/** What a filter on the User-Agent looks for. Each keeps "Fedlens", so that an admin can tell who really asked. */
export const AGENTS = {
  Fedlens: USER_AGENT,
  Synapse: `Synapse/1.163.0 (${USER_AGENT})`,
  Dendrite: `Dendrite/0.13.8 (${USER_AGENT})`,
  /** Dendrite asks for `.well-known` as this. */
  Go: `Go-http-client/1.1 (${USER_AGENT})`,
  browser: `Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/130.0.0.0 Safari/537.36 ${USER_AGENT}`,
} as const

export type Agent = keyof typeof AGENTS
