import { parseServerName } from '../../../../shared/basics/server-name.ts'
import { excerpt } from '../../../../shared/basics/text.ts'
import { formatDuration, formatInstant, MINUTE_MS } from '../../../../shared/basics/time.ts'
import type { Explanation } from '../../../../shared/findings/rule.ts'
import { parseHttpDate } from '../../../core/backoff/stated-wait.ts'
import {
  acceptsTransactions,
  profileAt,
  responseOf,
  transactionOf,
  type ProbeExchange,
} from '../../../core/probe/endpoint-responses.ts'
import type { SeenEndpoint } from '../../../core/probe/observations.ts'
import { routesAt } from '../analysis/routes.ts'
import { nameOf, quoteExchange, quoteSetting } from '../evidence.ts'
import { settingFix } from '../fixes/proxy.ts'
import { actionSnippet, shellSnippet } from '../fixes/snippets.ts'
import {
  BREAKS_VERIFICATION,
  stoppingSendAnd,
  STOPS_ALL,
  type CheckFacts,
  type EndpointRule,
  type Impact,
  type ServerRule,
} from '../rule.ts'
import { httpRule } from './http.ts'

export const KEY_RULES: EndpointRule[] = [
  {
    code: 'keys.wrong-server-name',
    find: ({ endpoint, seen }) =>
      endpoint.keys && !endpoint.failure && endpoint.keys.serverName !== seen.server.name
        ? { ...wrongName(nameOf(endpoint), endpoint.keys.serverName, seen), impact: STOPS_ALL }
        : null,
  },
  httpRule('keys.wrong-server-name', (endpoint, _fault, { server }) => ({
    message: `Transactions for ${server.name} at ${nameOf(endpoint)} reach a homeserver with another name.`,
    advice: `Make the proxy send all of /_matrix to the homeserver of ${server.name}.`,
  })),
  {
    code: 'keys.bad-signature',
    find({ endpoint, seen: { server, depth } }) {
      const keys = ownKeys(endpoint, { server, depth })?.keys
      if (!keys || keys.find(({ signature }) => signature !== 'missing')?.signature === 'valid') return null
      return {
        impact: BREAKS_VERIFICATION,
        message: `The keys of ${server.name} have no valid self-signature, so other servers discard them.`,
        evidence:
          keys.length > 0
            ? keys.map(({ id, key, signature }) => `${id} ${key}: signature ${signature}`)
            : ['No Ed25519 key is published.'],
      }
    },
  },
  {
    code: 'keys.expired',
    find({ endpoint, seen: { server, depth, finishedAt } }) {
      const keys = ownKeys(endpoint, { server, depth })
      if (!keys || (keys.validUntil ?? 0) > finishedAt) return null
      return {
        impact: BREAKS_VERIFICATION,
        message: `The keys of ${server.name} ${keys.validUntil === null ? 'have no expiry date' : `expired on ${formatInstant(keys.validUntil)}`}, so other servers reject its new signatures.`,
        evidence: [quoteSetting(null, 'valid_until_ts', keys.validUntil)],
        snippets: [SET_CLOCK],
      }
    },
  },
  {
    code: 'keys.content-type',
    find({ endpoint }) {
      const { keys } = endpoint.exchanges
      const send = acceptsTransactions(endpoint) ? transactionOf(endpoint) : undefined
      const exchange = [endpoint.keys ? keys : undefined, send].find(hasWrongContentType)
      if (endpoint.failure || !exchange) return null
      const type = contentTypeOf(exchange)
      return {
        impact: impactOfWrongContentType(endpoint),
        ...(exchange !== keys && { stage: 'send' }),
        message: `${nameOf(endpoint)} serves its ${exchange === keys ? 'keys' : 'federation answers'} ${type ? `as ${excerpt(type, 60)}` : 'with no content type'}, and Synapse accepts only application/json.`,
        evidence: quoteExchange(exchange),
        ...settingFix(endpoint, { other: 'Remove the setting that hides or replaces Content-Type.' }),
      }
    },
  },
  {
    code: 'keys.changed',
    find({ endpoint, seen: { server, depth, knownKeys, finishedAt } }) {
      for (const { id, key } of ownKeys(endpoint, { server, depth })?.keys ?? []) {
        const sameId = knownKeys.filter((known) => known.id === id)
        const since = sameId.find((known) => known.key === key)?.firstSeenAt ?? Infinity
        // It is reported once in any case, and then for as long as other servers may cache the old key.
        const old = sameId.find(
          (known) =>
            known.key !== key && known.firstSeenAt < since && (since === Infinity || known.validUntil > finishedAt),
        )
        if (!old) continue
        return {
          message: `${server.name} now publishes a different key under the ID ${id}. Servers that cached the old key reject signatures from the new key.`,
          evidence: [`${formatInstant(old.firstSeenAt)}: ${id} ${old.key}`, `Now: ${id} ${key}`],
          advice: lostKeyAdvice(endpoint),
          delay: `Other servers may cache the old key until ${formatInstant(old.validUntil)}.`,
        }
      }
      return null
    },
  },
  {
    code: 'clock.skew',
    find({ endpoint }) {
      // The answer to a PUT comes from no cache.
      const { send } = endpoint.exchanges
      const date = parseHttpDate(responseOf(send)?.headers.date)
      if (!send || date === null || !endpoint.keys) return null
      const skewMs = date - Math.min(Math.max(date, send.startedAt), send.finishedAt)
      if (Math.abs(skewMs) <= MAX_SKEW_MS) return null
      return {
        message: `The clock of ${nameOf(endpoint)} is ${formatDuration(Math.abs(skewMs))} ${skewMs > 0 ? 'ahead of' : 'behind'} this computer's clock. A wrong clock puts wrong dates on messages and keys.`,
        evidence: [`The server:    ${formatInstant(date)}`, `This computer: ${formatInstant(send.finishedAt)}`],
        snippets: [SET_CLOCK],
      }
    },
  },
]

const MAX_SKEW_MS = 2 * MINUTE_MS
const SET_CLOCK = shellSnippet('timedatectl set-ntp true')

/** The keys of an endpoint that has a valid certificate and this server's name. A quick probe reads only the name. */
export const ownKeys = ({ keys, failure }: SeenEndpoint, { server, depth }: Pick<CheckFacts, 'server' | 'depth'>) =>
  !failure && depth !== 'quick' && keys?.serverName === server.name ? keys : null

/** Undefined where the catalogue's advice, about a key file, applies. */
function lostKeyAdvice(endpoint: SeenEndpoint): string | undefined {
  const { name, isGuess, settings } = profileAt(endpoint)
  if (name === null || settings.signingKey !== null) return undefined
  return `${isGuess ? 'This homeserver probably' : name} keeps its signing key in its database. Restore the database from a backup, or wait until other servers drop the old key.`
}

const contentTypeOf = (exchange: ProbeExchange | undefined) =>
  responseOf(exchange)?.headers['content-type']?.split(';')[0]?.trim() ?? ''
const hasWrongContentType = (exchange: ProbeExchange | undefined) =>
  responseOf(exchange)?.json !== undefined && contentTypeOf(exchange) !== 'application/json'

function impactOfWrongContentType(endpoint: SeenEndpoint): Impact {
  const { exchanges } = endpoint
  if (!hasWrongContentType(transactionOf(endpoint))) return BREAKS_VERIFICATION
  if (hasWrongContentType(exchanges.keys)) return STOPS_ALL
  const routes = routesAt(endpoint).filter(
    ({ probe, isRequired }) => isRequired && hasWrongContentType(exchanges[probe]),
  )
  return stoppingSendAnd(routes.map(({ capability }) => capability))
}

function wrongName(place: string, actual: string, { server }: CheckFacts): Explanation {
  const isName = parseServerName(actual) !== null
  return {
    message: `The homeserver at ${place} is ${isName ? actual : `"${excerpt(actual, 80)}"`}, not ${server.name}.`,
    evidence: [quoteSetting('/_matrix/key/v2/server', 'server_name', excerpt(actual))],
    advice:
      (isName ? `If your Matrix IDs end in :${actual}, that is the name to check. Otherwise ` : 'Either ') +
      `${server.name} leads to the wrong homeserver, or server_name is wrong. Changing server_name requires a new database.`,
    snippets: isName ? [actionSnippet({ command: 'check', server: actual })] : [],
    next: isName ? { command: 'check', server: actual } : undefined,
  }
}

/** The name leads to no homeserver, and one that was found nearby has another name. */
export const NEARBY_SERVER_NAME_RULE: ServerRule = {
  code: 'keys.wrong-server-name',
  find(seen) {
    const other = seen.nearbyHomeservers.find(({ foundBy: foundBy }) => foundBy === 'own-name')
    if (!other || seen.nearbyHomeservers.some(({ serverName }) => serverName === seen.server.name)) return null
    return { severity: 'error', isSoleCause: true, ...wrongName(other.at, other.serverName, seen), stage: 'name' }
  },
}
