import { causeLabel } from '../check/causes.ts'
import { RETRY_SOURCES } from '../history/retry-sources.ts'
import { formatCount, plural } from '../basics/text.ts'
import { cutsOff, type WatchedServer, type WatchStatus } from './status.ts'

export type Overall = 'ok' | 'warning' | 'failing' | 'unknown'

export function isDown({ state }: WatchedServer): boolean {
  return state === 'initial' || state === 'secondary'
}

/** The whole list in one word and one sentence, for the screen and the tray. */
export function summariseWatch({ servers, isOffline }: WatchStatus): { overall: Overall; headline: string } {
  const cause = servers.find(({ localTrouble }) => cutsOff(localTrouble))?.localTrouble?.cause ?? 'local.offline'
  // Where only part of the network fails, a server that was seen to be down is still the news.
  if (isOffline && (cause === 'local.offline' || !servers.some((server) => isDown(server) && !server.localTrouble)))
    return { overall: 'unknown', headline: `${causeLabel(cause)}.` }
  const subject = (some: WatchedServer[]) =>
    some.length === 1
      ? `${some[0]?.server ?? ''} is`
      : `${formatCount(some.length)} of ${plural(servers.length, 'server')} are`

  const down = servers.filter(isDown)
  const impaired = servers.filter(({ state }) => state === 'impaired')
  if (down.length > 0) {
    const overall = down.some(({ state }) => state === 'secondary') ? 'failing' : 'warning'
    const also = impaired.length > 0 ? ` ${subject(impaired)} impaired.` : ''
    return { overall, headline: `${subject(down)} not answering.${also}` }
  }
  if (impaired.length > 0)
    return { overall: 'warning', headline: `${subject(impaired)} taking messages, but impaired.` }
  const pending = servers.filter(({ state }) => state === 'pending')
  if (pending.length > 0) return { overall: 'unknown', headline: `${subject(pending)} waiting to be checked.` }

  const up = servers.length === 1 ? `${subject(servers)} up` : `All ${plural(servers.length, 'server')} are up`
  const expiring = servers.filter(({ certificate }) => certificate?.expiresSoon).length
  return expiring > 0
    ? { overall: 'warning', headline: `${up}, but ${plural(expiring, 'certificate')} will expire soon.` }
    : { overall: 'ok', headline: `${up}.` }
}

/** Where the time of a server's next attempt came from. */
export function nextAttemptSource({ retry, state, localTrouble }: WatchedServer): string {
  if (retry) return RETRY_SOURCES[retry.source]
  if (localTrouble) return 'a retry after trouble on this computer'
  return state === 'pending' ? 'the queue' : 'the normal interval'
}
