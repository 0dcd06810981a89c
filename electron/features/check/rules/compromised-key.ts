import { excerpt } from '../../../../shared/basics/text.ts'
import { formatInstant } from '../../../../shared/basics/time.ts'
import { CODES } from '../../../../shared/findings/codes.ts'
import { responseOf } from '../../../core/probe/endpoint-responses.ts'
import { jsonField, jsonString } from '../../../core/probe/responses.ts'
import { NO_IMPACT, type FoundAtServer, type ServerRule, type WholeServerFacts } from '../rule.ts'
import { ownKeys } from './keys.ts'

/** CVE-2026-24044: Element Server Suite up to 25.12.1 gave every installation this key. */
const ESS_KEY = Buffer.from('l/O9hxMVKB6Lg+3Hqf0FQQZhVESQcMzbPN1Cz2nM3og', 'base64')

const ORIGIN =
  'Element Server Suite up to 25.12.1 generated this key, and anyone can derive its private half (CVE-2026-24044).'
const REVOKE =
  'Under old_signing_keys, list its ID with a random key in its place, so that nothing signed with it stays valid.'
const MANUAL = 'The steps are in docs/maintenance.md of element-hq/ess-helm.'

export const COMPROMISED_KEY_RULE: ServerRule = {
  code: 'keys.compromised',
  find: (seen) => findInUse(seen) ?? findRetired(seen),
}

/** Compares bytes, because a key may be published with padding, or in the URL-safe alphabet. */
function compromisedKeyIn(seen: WholeServerFacts, list: 'verify_keys' | 'old_verify_keys') {
  const documents = seen.destination.endpoints
    .filter((endpoint) => ownKeys(endpoint, seen))
    .map(({ exchanges }) => responseOf(exchanges.keys)?.json)
  const entries = documents.flatMap((json): [string, unknown][] => Object.entries(jsonField(json, list) ?? {}))
  const found = entries.find(([, entry]) => ESS_KEY.equals(Buffer.from(jsonString(entry, 'key'), 'base64')))
  if (!found) return null
  const [id, entry] = found
  const evidence = [`${list}: ${excerpt(id, 80)} ${excerpt(jsonString(entry, 'key'), 80)}`]
  return { id: excerpt(id, 80), expiredAt: jsonField(entry, 'expired_ts'), evidence }
}

/** Synapse accepts the key all the same, so federation works, and this is no error. */
function findInUse(seen: WholeServerFacts): FoundAtServer | null {
  const key = compromisedKeyIn(seen, 'verify_keys')
  return (
    key && {
      severity: 'warning',
      impact: NO_IMPACT,
      message: `Anyone can forge requests and events from ${seen.server.name}, because it publishes the compromised key ${key.id}. ${ORIGIN}`,
      evidence: key.evidence,
      advice: `Replace the key now. Upgrade Element Server Suite, which replaces a key that it generated. If you set synapse.signingKey yourself, generate a key with a new ID, and revoke the old one. ${REVOKE} ${MANUAL}`,
    }
  )
}

/** An old key signs no request. But it verifies any event dated before `expired_ts`, and a forger chooses the date. */
function findRetired(seen: WholeServerFacts): FoundAtServer | null {
  const key = compromisedKeyIn(seen, 'old_verify_keys')
  if (!key) return null
  const { id, expiredAt, evidence } = key
  const isDated = typeof expiredAt === 'number' && expiredAt <= seen.finishedAt && expiredAt >= 0
  return {
    severity: isDated ? 'info' : 'warning',
    impact: NO_IMPACT,
    title: CODES['keys.compromised'].narrower.retired,
    message: `${seen.server.name} no longer signs with the compromised key ${id}, but still lists it as an old key. Anyone can forge its events${isDated ? ` that are dated before ${formatInstant(expiredAt)}` : ''}. ${ORIGIN}`,
    evidence,
    advice: `Revoke the key. ${REVOKE} ${MANUAL}`,
  }
}
