import type { Rule } from '../../../../shared/findings/rule.ts'
import { BLAME } from '../blame.ts'
import type { Incident } from '../incident.ts'
import { logRule, type Symptom } from '../rule.ts'
import { isVital } from './answers.ts'
import { FEDERATION_PATH } from './inbound.ts'

/** The database, the disk, or the link between workers. */
const INNER_TROUBLE =
  /^(?:psycopg2?|sqlite3)\.|^(?:PermissionError|MemoryError)|No space left on device|Failed to talk to \S+ process/

function isOwnError({ way, status, route, path, error, words }: Incident): boolean {
  // The words of a request that went out are the other server's.
  if (way === 'out') return INNER_TROUBLE.test(error)
  if (way !== 'in') return status === 500 || INNER_TROUBLE.test(words)
  return FEDERATION_PATH.test(path) && (status === 500 || (isVital(route) && (status ?? 0) > 500))
}

export const OWN_ERROR: Rule<Incident, Symptom> = logRule({
  code: 'homeserver.error',
  when: isOwnError,
  blame: BLAME.own,
  message: ({ requests, words }) => `Synapse meets an error of its own as it handles ${requests}: ${words}.`,
  next: 'check-own',
})
