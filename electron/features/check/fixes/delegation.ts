import { excerpt } from '../../../../shared/basics/text.ts'
import { formatDuration } from '../../../../shared/basics/time.ts'
import { WRONG_PLACE_TITLES, hasTrait, type Code } from '../../../../shared/findings/codes.ts'
import type { Fix } from '../../../../shared/findings/rule.ts'
import { intendedDelegate } from '../../../core/probe/discovery/nearby-homeservers.ts'
import { hasNoListener } from '../../../core/probe/observations.ts'
import { proxyIn } from '../analysis/proxy-detection.ts'
import { WELL_KNOWN_DELAY } from '../evidence.ts'
import type { WholeServerFacts, FoundAtServer } from '../rule.ts'
import { wellKnownSnippets } from './snippets.ts'

/** What `m.server` should say, and whether a homeserver of this name was seen to answer there. */
function delegateFor({ server, sightings, wellKnown, prospects }: WholeServerFacts): { at: string; isSeen: boolean } {
  const [working] = prospects.working
  const sighted = sightings.find(({ serverName }) => serverName === server.name)?.at
  const at = sighted ?? (working && (working.via === 'srv' ? server.name : `${server.host}:${working.port}`))
  return {
    at: at ?? intendedDelegate(wellKnown[0]?.response ?? null) ?? `matrix.${server.host}:443`,
    isSeen: at !== undefined,
  }
}

/** A sentence to add where the web server denies the file or sends it astray, which to other servers is the same as having none. */
export function denialHint({ wellKnown: [first] }: WholeServerFacts): string {
  if (first?.redirectedTo && first.answer.kind === 'absent')
    return ` The request for .well-known is redirected to ${excerpt(first.redirectedTo)}, where there is no file: exempt that path from the redirect.`
  const status = first?.answer.kind === 'absent' ? first.response?.status : undefined
  if (status !== 401 && status !== 403) return ''
  const suspect =
    status === 401 ? 'the login' : 'any rule that denies paths with a leading dot, and check its permissions'
  return ` The web server answers ${status} for /.well-known/matrix/server: if the file is already there, exempt it from ${suspect}.`
}

/** The file to publish, after the advice that leads up to it. */
export function publishing(seen: WholeServerFacts, advice: string, delegate = delegateFor(seen)): Fix {
  return {
    advice: delegate.isSeen
      ? advice
      : `${advice} No homeserver was seen at ${delegate.at}, so put in the host and port of yours.`,
    snippets: wellKnownSnippets(
      seen.server.name,
      delegate.at,
      proxyIn(...seen.wellKnown.map(({ response }) => response)),
    ),
    delay: WELL_KNOWN_DELAY,
  }
}

/** Where the homeserver was seen at another place than discovery leads to, the fix is to point there. */
export function pointedElsewhere(code: Code, judgement: FoundAtServer, seen: WholeServerFacts): FoundAtServer {
  const {
    server,
    foundInstead: at,
    wellKnown: [first],
    destination,
  } = seen
  if (at === null || !hasTrait(code, 'wrong-place')) return judgement
  const advice = destination.isDelegated
    ? 'Point the .well-known file there.'
    : first?.address === null
      ? `Give ${server.host} an address, and a web server that publishes this file.`
      : `Point other servers there with this file${destination.srv?.records.length ? ', which overrides the SRV record' : ''}.`
  return {
    ...judgement,
    ...(destination.srv?.records.length
      ? { stage: 'srv', title: WRONG_PLACE_TITLES.srv }
      : destination.isDelegated && { stage: 'well-known', title: WRONG_PLACE_TITLES['well-known'] }),
    message: `${judgement.message} The homeserver answers at ${at} instead.`,
    evidence: [...judgement.evidence, `${at} serves the keys of ${server.name}.`],
    ...publishing(seen, advice, { at, isSeen: true }),
    ...(first?.answer.kind === 'delegated' && {
      delay: `Other servers keep the old file for up to ${formatDuration(first.answer.lifetimeMs)}.`,
    }),
  }
}

/** What follows when others cannot use the file: they fall back on SRV or port 8448, which decides how bad it is. */
export function afterFallback(
  { server, destination, prospects, sightings }: WholeServerFacts,
  problem: string,
): Pick<FoundAtServer, 'severity' | 'isSoleCause' | 'message'> {
  if (hasNoListener(destination)) {
    return {
      severity: 'error',
      isSoleCause: true,
      message: `${problem} Other servers fall back on ${server.host}:8448, where nothing answers.`,
    }
  }
  if (sightings.some(({ serverName, foundBy: foundBy }) => serverName === server.name && foundBy === 'broken-file')) {
    return {
      severity: 'error',
      isSoleCause: true,
      message: `${problem} Other servers fall back on ${server.host}:8448, which is not where the homeserver is.`,
    }
  }
  const fallback = destination.srv?.records.length ? 'the SRV record' : `${server.host}:8448`
  return {
    severity: 'warning',
    message: `${problem} Other servers fall back on ${fallback}${prospects.federates ? ', which works' : ''}.`,
  }
}
