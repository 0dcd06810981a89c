import type { Code } from '../../../shared/findings/codes.ts'
import type { WatchFinding } from '../../../shared/watch/rules.ts'
import type { WatchAlert, WatchedHomeserver, WatchedServer } from '../../../shared/watch/status.ts'
import { destinationPath } from '../../components/server-link.tsx'
import type { DisplayState } from '../../components/states.ts'
import { homeserverPath } from '../homeserver/paths.ts'

export const ALERT_STATES: Record<WatchAlert['event'], DisplayState> = {
  down: 'warning',
  secondary: 'failing',
  recovered: 'ok',
  impaired: 'impaired',
  repaired: 'ok',
  certificate: 'warning',
  offline: 'warning',
  online: 'ok',
  degraded: 'warning',
  restored: 'ok',
  rejected: 'warning',
  accepted: 'ok',
  'not-sending': 'failing',
  sending: 'ok',
  'inbound-lag': 'warning',
  'inbound-caught-up': 'ok',
  unreadable: 'warning',
  readable: 'ok',
  'cut-off': 'failing',
  reconnected: 'ok',
  'held-back': 'backing-off',
  stalled: 'stalled',
  'caught-up': 'ok',
}

/** The link to a finding's next step. */
export function actionFor(
  homeserver: WatchedHomeserver,
  { next, destinations }: WatchFinding,
): { label: string; href: string } {
  const [first] = destinations
  if (next?.command === 'triage' && destinations.length > 1)
    return { label: 'Triage', href: homeserverPath(homeserver.id, 'triage') }
  if (first === undefined) return { label: 'Open', href: homeserverPath(homeserver.id) }
  return { label: 'Diagnose', href: destinationPath(homeserver, first, { check: true }) }
}

/** Faults in how a server is set up, which do not go away by themselves. */
const NEEDS_REPAIR: ReadonlySet<string> = new Set<Code>([
  'name.invalid',
  'dns.not-found',
  'srv.unavailable',
  'address.private',
  'well-known.invalid',
  'well-known.redirect-loop',
  'tls.not-tls',
  'tls.expired',
  'tls.wrong-name',
  'tls.self-signed',
  'tls.untrusted',
  'tls.incomplete-chain',
  'http.client-only',
  'proxy.blocks-put',
  'proxy.strips-authorization',
  'send.forbidden',
])

/** WEP 106: friendly in the initial phase, and stronger in the secondary. */
export function phaseNote({ state, failure, failures, isUnderStatedWait, mayRetryNow }: WatchedServer): string {
  const paused = 'The server asked for a pause, so Fedlens waits until the pause ends.'
  if (state === 'secondary') {
    const warning = `${failures - 1} retries have failed. This is a lasting outage, and messages to this server are probably not arriving.`
    return isUnderStatedWait ? `${warning} ${paused}` : warning
  }
  if (isUnderStatedWait) return `This is probably temporary. ${paused}`
  const outlook =
    failure && NEEDS_REPAIR.has(failure.cause)
      ? 'This will probably last until an admin fixes it. Fedlens retries by itself.'
      : 'This is probably temporary, and Fedlens retries by itself.'
  return mayRetryNow ? outlook : `${outlook} You have used your one manual retry.`
}

/** "99.9%". It is rounded down, so that only a server that never failed shows 100%. */
export function formatUptime(share: number): string {
  return `${Math.floor(share * 1000 + 1e-9) / 10}%`
}
