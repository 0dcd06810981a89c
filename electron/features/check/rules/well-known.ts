import type { ServerName } from '../../../../shared/basics/server-name.ts'
import { excerpt } from '../../../../shared/basics/text.ts'
import { formatDuration } from '../../../../shared/basics/time.ts'
import { CODES, isOneOf } from '../../../../shared/findings/codes.ts'
import type { EvidenceList } from '../../../../shared/findings/rule.ts'
import { isLocal } from '../../../core/net/failure.ts'
import type { HttpResponse } from '../../../core/net/http.ts'
import {
  cacheLifetimeMs,
  describeWellKnown,
  WELL_KNOWN_PROBLEMS,
  wellKnownUrl,
  type WellKnown,
  type WellKnownProblem,
} from '../../../core/probe/discovery/well-known.ts'
import { responseOf } from '../../../core/probe/endpoint-responses.ts'
import { hasNoListener, ownNearbyHomeserver, type SeenEndpoint } from '../../../core/probe/observations.ts'
import { isUnavailable429, jsonString, statusSummaryOf } from '../../../core/probe/responses.ts'
import { quoteExchanges, quoteResponse } from '../evidence.ts'
import {
  afterFallback,
  blockedFileHint,
  describeDefaultPort,
  isHomeserverElsewhere,
  wellKnownFix,
} from '../fixes/delegation.ts'
import { breaking, type FoundAtServer, type ServerRule, type WholeServerFacts } from '../rule.ts'

export const WELL_KNOWN_RULES: ServerRule[] = [
  { code: 'well-known.inconsistent', find: findInconsistent },
  { code: 'well-known.invalid', find: findInvalid },
  { code: 'well-known.unreachable', find: findUnreachable },
  {
    code: 'well-known.redirect-loop',
    find(seen) {
      const answer = seen.wellKnown[0]?.answer
      if (answer?.kind !== 'redirect-loop') return null
      return {
        ...afterFallback(seen, `The redirects for the .well-known file of ${seen.server.name} never end.`),
        evidence: answer.urls.slice(0, 6).map((url, index) => `${index > 0 ? '→ ' : ''}${excerpt(url)}`),
        ...wellKnownFix(
          seen,
          'Exempt that path from the redirect and serve this file there. Behind Cloudflare, the "Flexible" SSL mode causes such loops.',
        ),
      }
    },
  },
  { code: 'delegation.missing', find: findMissing },
  {
    code: 'well-known.absent',
    find({ server, wellKnown: [first], destination }) {
      if (first?.answer.kind !== 'absent' || (first.address === null && hasNoListener(destination))) return null
      return {
        severity: 'info',
        message: `${server.name} has no .well-known file, so other servers use ${destination.srv?.records.length ? 'its SRV record' : 'port 8448'}.`,
        evidence: [`${wellKnownUrl(server.host)}: ${first.answer.detail}`],
      }
    },
  },
]

const requestOf = ({ server }: WholeServerFacts) => `GET ${wellKnownUrl(server.host)}`
const cacheDelay = ({ headers }: HttpResponse) =>
  `Synapse caches the wrong value for up to ${formatDuration(cacheLifetimeMs(headers))}.`

const SERVING: Partial<Record<WellKnownProblem, string>> = {
  html: 'Serve this file at that path, before any catch-all page or login.',
  compressed:
    'Serve this file uncompressed. Look for "gzip_static always", a forced Content-Encoding, or a file that was uploaded to a bucket or CDN gzipped.',
}

/** If every path of the host gives the same page, an endpoint rule reports that, and the file gets no finding. */
function isSiteWide(seen: WholeServerFacts, { status }: HttpResponse): boolean {
  const { server, selection } = seen
  const hasSamePage = ({ target, keys, exchanges }: SeenEndpoint) =>
    target === server.host && !keys && responseOf(exchanges.keys)?.status === status
  return !selection.federates && selection.broken.some(hasSamePage) && !isHomeserverElsewhere(seen)
}

function hasSameFaultOnBothPorts({ server, wellKnown: [first], destination, selection }: WholeServerFacts): boolean {
  if (first?.answer.kind !== 'unreachable' || first.redirectedTo || selection.federates) return false
  const { cause } = first.answer.failure
  return destination.endpoints.some(({ target, failure }) => target === server.host && failure?.cause === cause)
}

/** A proxy with no site for the name gives its default certificate on both ports, or ends the handshake. */
const isNameUnserved = (seen: WholeServerFacts) =>
  hasSameFaultOnBothPorts(seen) &&
  isOneOf(seen.wellKnown[0]?.failure?.cause, 'tls.self-signed', 'tls.wrong-name', 'tls.handshake')

function findMissing(seen: WholeServerFacts): FoundAtServer | null {
  const { server, destination } = seen
  const answer = seen.wellKnown[0]?.answer
  const nearby = ownNearbyHomeserver(seen)
  if (!answer || !nearby || (answer.kind !== 'absent' && !isNameUnserved(seen))) return null
  const hint = isNameUnserved(seen)
    ? ` Port 443 has no site for ${server.host} yet, so add one with HTTPS. With matrix-docker-ansible-deploy, set matrix_static_files_container_labels_base_domain_enabled: true.`
    : blockedFileHint(seen)
  return {
    severity: 'error',
    isSoleCause: true,
    message: `The homeserver of ${server.name} answers at ${nearby.at}, but no .well-known file points there. Other servers try ${describeDefaultPort(seen)}.`,
    evidence: [
      `${wellKnownUrl(server.host)}: ${describeWellKnown(answer)}`,
      ...destination.endpoints.flatMap(({ failure, exchanges }): EvidenceList =>
        failure ? [failure.detail] : quoteExchanges([`at ${server.host}:8448`, exchanges.keys]),
      ),
      `${nearby.at} serves the keys of ${server.name}.`,
    ],
    ...wellKnownFix(seen, `Publish this file.${hint}`),
  }
}

/** The grammar allows a trailing dot, but Synapse then wants it in the certificate too. */
function findDotted(seen: WholeServerFacts, to: ServerName, response: HttpResponse): FoundAtServer | null {
  const at = to.name.replace(/\.(?=:|$)/, '')
  if (at === to.name) return null
  return {
    severity: 'error',
    message: `${seen.server.name} delegates to "${to.name}". Synapse looks for that trailing dot in the certificate, and fails.`,
    evidence: [quoteResponse(requestOf(seen), response)],
    ...wellKnownFix(seen, 'Remove the trailing dot.', { at, isSeen: true }),
    delay: cacheDelay(response),
  }
}

function findInvalid(seen: WholeServerFacts): FoundAtServer | null {
  const { answer, response } = seen.wellKnown[0] ?? {}
  if (answer?.kind === 'delegated' && response) return findDotted(seen, answer.to, response)
  if (answer?.kind !== 'invalid' || !response || (answer.problem === 'html' && isSiteWide(seen, response))) return null
  const problem = `The .well-known file of ${seen.server.name} ${WELL_KNOWN_PROBLEMS[answer.problem]}.`
  const evidence = [quoteResponse(requestOf(seen), response)]
  const fix = wellKnownFix(seen, SERVING[answer.problem] ?? 'Serve exactly this file, as plain UTF-8.')

  // Synapse does not validate a value that it can read: it tries to connect there, and caches it like a valid one.
  const value = answer.problem === 'url' || answer.problem === 'bad-name' ? jsonString(response.json, 'm.server') : ''
  if (!/^[ -~]+$/.test(value)) return { ...afterFallback(seen, problem), evidence, ...fix }
  return {
    severity: 'error',
    isSoleCause: true,
    message: `${seen.server.name} delegates to ${excerpt(`"${value}"`, 120)}, but m.server takes a host and port${answer.problem === 'url' ? ', not a URL' : value.includes(' ') ? ', with no space' : ''}. Synapse tries to connect to that exact value, and fails.`,
    evidence,
    ...fix,
    delay: cacheDelay(response),
  }
}

/** A first join gives up at the hang. A transaction waits longer, then falls back, and Synapse caches that. */
function afterHang({ selection }: WholeServerFacts, problem: string): Omit<FoundAtServer, 'evidence' | 'advice'> {
  const rest = selection.federates ? ' The homeserver itself answers, so messages are only delayed.' : ''
  return {
    severity: 'error',
    impact: breaking(['joins']),
    isSoleCause: selection.working.length + selection.broken.length === 0,
    message: `${problem} A join times out before Synapse tries SRV or port 8448.${rest}`,
  }
}

/** The name's own web server works, and sends the request to one that does not. */
function findBadRedirect(
  seen: WholeServerFacts,
  url: string,
  { failure, hangs }: WellKnown & { kind: 'unreachable' },
): FoundAtServer {
  const { name, host } = seen.server
  const target = excerpt(url)
  const problem = `${name} redirects the request for its .well-known file to ${target}, which ${hangs ? 'never answers' : 'cannot be read'}.`
  return {
    ...(hangs ? afterHang(seen, problem) : afterFallback(seen, `${problem} ${failure.detail}`)),
    evidence: [requestOf(seen), `→ ${target}`, failure.detail],
    ...wellKnownFix(
      seen,
      `Repair that site, or exempt the path from the redirect and serve this file from ${host} itself.`,
    ),
  }
}

function findUnreachable(seen: WholeServerFacts): FoundAtServer | null {
  const {
    server,
    selection,
    wellKnown: [first],
  } = seen
  const answer = first?.answer
  if (answer?.kind === 'refused' && !isSiteWide(seen, answer.response)) {
    const problem = `The web server of ${server.name} answers ${statusSummaryOf(answer.response)} for .well-known.`
    const evidence = [quoteResponse(requestOf(seen), answer.response)]
    const check =
      answer.response.status >= 500 || isUnavailable429(answer.response)
        ? 'If the homeserver serves that file, check that the homeserver is running. '
        : ''
    const advice = check + 'Let the web server answer that path itself, with no challenge, rate limit or backend.'
    return { ...afterFallback(seen, problem), evidence, response: answer.response, ...wellKnownFix(seen, advice) }
  }
  if (answer?.kind !== 'unreachable') return null
  const { cause, detail } = answer.failure
  // These have findings of their own.
  if (isLocal(cause) || first?.address === null || first?.connectFailure?.cause === 'address.private') return null
  if (first?.redirectedTo) return findBadRedirect(seen, first.redirectedTo, answer)
  // The same fault on both ports belongs to the host, not to its .well-known.
  if (hasSameFaultOnBothPorts(seen) && (!isHomeserverElsewhere(seen) || isNameUnserved(seen))) return null

  const evidence = [requestOf(seen), detail]
  if (!answer.hangs) {
    const advice = `Serve this file from port 443 of ${server.host}${CODES[cause].stage === 'tls' ? ", with a valid certificate for that name, in place of any registrar's placeholder site" : ''}.`
    return {
      ...afterFallback(seen, `The .well-known file of ${server.name} cannot be read. ${detail}`),
      evidence,
      ...wellKnownFix(seen, advice),
    }
  }
  return {
    ...afterHang(seen, `The request for the .well-known file of ${server.name} hangs.`),
    evidence,
    ...wellKnownFix(
      seen,
      `Make port 443 of ${server.host} answer with this file${selection.federates ? ', or refuse connections instead of dropping them' : ''}.`,
    ),
  }
}

function findInconsistent(seen: WholeServerFacts): FoundAtServer | null {
  const answering = seen.wellKnown.filter(({ connectFailure: dead }) => !dead)
  const delegates = answering.map(({ answer }) => (answer.kind === 'delegated' ? answer.to.name : null))
  if (new Set(delegates).size < 2) return null
  const { federates } = seen.selection
  const good = (federates ? delegates[0] : null) ?? seen.workingAlternatives[0] ?? delegates.find(Boolean) ?? ''
  const isCause = !federates && seen.workingAlternatives.length > 0
  const lifetimes = answering.map(({ answer }) => (answer.kind === 'delegated' ? answer.lifetimeMs : 0))
  return {
    severity: isCause ? 'error' : 'warning',
    isSoleCause: isCause,
    isUnused: federates,
    message: `The addresses of ${seen.server.name} give different .well-known answers, so other servers disagree about where the homeserver is.${isCause ? ` ${answering[0]?.address ?? ''} is tried first, and leads to no working homeserver.` : ''}`,
    evidence: [...answering.map(({ address, answer }) => `${address ?? ''}: ${describeWellKnown(answer)}`)],
    ...wellKnownFix(
      seen,
      'Serve the same file on every address, or delete the outdated DNS record. The usual cause is a site that listens only on IPv4.',
      { at: good, isSeen: true },
    ),
    delay: `Other servers cache the answer for up to ${formatDuration(Math.max(...lifetimes))}.`,
  }
}
