import { excerpt } from '../../../../shared/basics/text.ts'
import { formatDuration } from '../../../../shared/basics/time.ts'
import { hasTrait, WRONG_PLACE_TITLES, type Code } from '../../../../shared/findings/codes.ts'
import type { Fix } from '../../../../shared/findings/rule.ts'
import { intendedDelegate } from '../../../core/probe/discovery/nearby-homeservers.ts'
import { hasNoListener, hasNoSite, ownNearbyHomeserver } from '../../../core/probe/observations.ts'
import { proxyIn } from '../analysis/proxy-detection.ts'
import { WELL_KNOWN_DELAY } from '../evidence.ts'
import type { FoundAtServer, WholeServerFacts } from '../rule.ts'
import { wellKnownSnippets } from './snippets.ts'

/** What `m.server` should say, and whether a homeserver of this name was seen to answer there. */
function delegateFor(seen: WholeServerFacts): { at: string; isSeen: boolean } {
  const { server, wellKnown, selection } = seen
  const [working] = selection.working
  const nearby = ownNearbyHomeserver(seen)?.at
  const at = nearby ?? (working && (working.via === 'srv' ? server.name : `${server.host}:${working.port}`))
  return {
    at: at ?? intendedDelegate(wellKnown[0]?.response ?? null) ?? `matrix.${server.host}:443`,
    isSeen: at !== undefined,
  }
}

/** A sentence to add if the web server denies or redirects the file. To other servers, that looks like having no file. */
export function blockedFileHint({ wellKnown: [first] }: WholeServerFacts): string {
  if (first?.redirectedTo && first.answer.kind === 'absent')
    return ` The request for .well-known is redirected to ${excerpt(first.redirectedTo)}, where there is no file. Exempt that path from the redirect.`
  const status = first?.answer.kind === 'absent' ? first.response?.status : undefined
  if (status !== 401 && status !== 403) return ''
  const likelyCause =
    status === 401 ? 'the login' : 'any rule that denies paths with a leading dot, and check its permissions'
  return ` The web server answers ${status} for /.well-known/matrix/server. If the file is already there, exempt it from ${likelyCause}.`
}

/** `advice`, followed by the file to publish. */
export function wellKnownFix(seen: WholeServerFacts, advice: string, delegate = delegateFor(seen)): Fix {
  return {
    advice: delegate.isSeen
      ? advice
      : `${advice} Fedlens found no homeserver at ${delegate.at}, so replace that with the host and port of your homeserver.`,
    snippets: wellKnownSnippets(
      seen.server.name,
      delegate.at,
      proxyIn(...seen.wellKnown.map(({ response }) => response)),
    ),
    delay: WELL_KNOWN_DELAY,
  }
}

/** If the homeserver was found at another host or port than discovery leads to, the fix is to delegate to that one. */
export function withDelegationFix(code: Code, found: FoundAtServer, seen: WholeServerFacts): FoundAtServer {
  const {
    server,
    foundInstead: at,
    wellKnown: [first],
    destination,
  } = seen
  if (at === null || !hasTrait(code, 'may-be-wrong-delegation')) return found
  return {
    ...found,
    ...(destination.srv?.records.length
      ? { stage: 'srv', title: WRONG_PLACE_TITLES.srv }
      : destination.isDelegated && { stage: 'well-known', title: WRONG_PLACE_TITLES['well-known'] }),
    message: `${found.message} The homeserver answers at ${at} instead.`,
    evidence: [...found.evidence, `${at} serves the keys of ${server.name}.`],
    ...wellKnownFix(seen, delegationAdvice(seen), { at, isSeen: true }),
    ...(first?.answer.kind === 'delegated' && {
      delay: `Other servers cache the old file for up to ${formatDuration(first.answer.lifetimeMs)}.`,
    }),
  }
}

function delegationAdvice({ server, wellKnown: [first], destination }: WholeServerFacts): string {
  if (destination.isDelegated) return 'Point the .well-known file at the homeserver.'
  if (first?.address === null) return `Give ${server.host} an address, and a web server that publishes this file.`
  const overrides = destination.srv?.records.length ? ', which overrides the SRV record' : ''
  return `Point other servers at the homeserver with this file${overrides}.`
}

/** Whether the homeserver was found nearby, and only a usable file can lead other servers to it. */
export function isHomeserverElsewhere(seen: WholeServerFacts): boolean {
  const nearby = ownNearbyHomeserver(seen)
  return nearby !== undefined && (nearby.foundBy === 'broken-file' || hasNoSite(seen.destination))
}

export const describeDefaultPort = ({ server, destination }: WholeServerFacts) =>
  `${server.host}:8448, ${hasNoListener(destination) ? 'where nothing answers' : "which is not the homeserver's address"}`

/** If the file is unusable, other servers fall back on SRV or port 8448. The severity depends on whether that works. */
export function afterFallback(
  seen: WholeServerFacts,
  problem: string,
): Pick<FoundAtServer, 'severity' | 'isSoleCause' | 'message'> {
  const { server, destination, selection } = seen
  if (hasNoListener(destination) || isHomeserverElsewhere(seen))
    return {
      severity: 'error',
      isSoleCause: true,
      message: `${problem} Other servers fall back on ${describeDefaultPort(seen)}.`,
    }
  const fallback = destination.srv?.records.length ? 'the SRV record' : `${server.host}:8448`
  return {
    severity: 'warning',
    message: `${problem} Other servers fall back on ${fallback}${selection.federates ? ', which works' : ''}.`,
  }
}
