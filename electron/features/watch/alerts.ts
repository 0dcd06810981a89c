// The alerts about watched servers, and about this computer's network.
import { listFirstFew, plural } from '../../../shared/basics/text.ts'
import { formatRelative, formatRoughWait } from '../../../shared/basics/time.ts'
import { titleOfCode, type StoredCode } from '../../../shared/findings/codes.ts'
import {
  acceptsMessages,
  type AlertText,
  type WatchAlert,
  type WatchedServer,
  type WatchProblem,
} from '../../../shared/watch/status.ts'
import { isDown } from '../../../shared/watch/summary.ts'
import type { Alerter } from './alerter.ts'

export const downKeyOf = (server: string) => `down ${server}`

export const problemsOf = (server: string) =>
  ['down', 'secondary', 'impaired', 'certificate'].map((kind) => ({ key: `${kind} ${server}` }))

/** `impairedBy` is the cause for which it was first impaired. */
export function alertOnServer(alerter: Alerter, current: WatchedServer, impairedBy: StoredCode | null, at: number) {
  const { server, state, failure, impairment, failures, retry, certificate } = current
  function alertOf(event: WatchAlert['event'], message: string, problem?: Partial<WatchProblem> | null): WatchAlert {
    return { event, at, server, message, cause: problem?.cause ?? null, detail: problem?.detail ?? '', retry }
  }
  const outage = (event: WatchAlert['event'], predicate: string) => () => {
    const side = failure?.mayBeLocal ? ", or this computer's network has failed" : ''
    const cause = failure ? `${titleOfCode(failure.cause)}. ` : ''
    const next = `Next attempt ${formatRoughWait(current.nextAttemptAt, at)}.`
    return alertOf(event, `${server} ${predicate}${side}. ${cause}${next}`, failure)
  }

  if (isDown(current))
    alerter.set(downKeyOf(server), true, outage('down', current.isUnderStatedWait ? 'asked for a pause' : 'is down'))
  if (state === 'secondary') {
    const stillDown = outage('secondary', `is still down after ${plural(failures - 1, 'retry', 'retries')}`)
    alerter.set(`secondary ${server}`, true, stillDown)
  }
  if (!acceptsMessages(state)) return

  const back = impairment ? 'accepts messages again, but is impaired: it fails a deep check' : 'is up again'
  alerter.set(downKeyOf(server), false, () => alertOf('recovered', `${server} ${back}.`))
  alerter.forget([{ key: `secondary ${server}` }])
  alerter.set(`impaired ${server}`, impairment !== null, () => {
    if (!impairment) return alertOf('repaired', `${server} is no longer impaired.`, { cause: impairedBy ?? undefined })
    const message = `${server} is impaired: it accepts messages, but fails a deep check. ${titleOfCode(impairment.cause)}.`
    return alertOf('impaired', message, impairment)
  })
  if (!certificate?.expiresSoon) return
  const expiry = `The TLS certificate of ${server} expires ${formatRelative(certificate.expiresAt, at)}.`
  alerter.raise([{ key: `certificate ${server}`, variant: String(certificate.expiresAt) }], () => [
    alertOf('certificate', expiry, { cause: 'tls.expiring-soon' }),
  ])
}

/** `isInferred`: only the failures of other servers point to this computer. */
export function describeOffline(cause: StoredCode, isInferred: boolean): string {
  const side = isInferred
    ? `Many servers stopped answering together. Either they are all down, or this is the cause: ${titleOfCode(cause)}.`
    : `${titleOfCode(cause)}.`
  return `${side} Fedlens does not count this as a failure of any watched server.`
}

/** Null is to be online. */
export function alertOnNetwork(alerter: Alerter, offline: (WatchProblem & { message: string }) | null, at: number) {
  const online = { message: 'This computer is back online.', cause: null, detail: '' }
  alerter.set('offline', offline !== null, () => {
    const { message, cause, detail } = offline ?? online
    return { event: offline ? 'offline' : 'online', at, server: null, message, cause, detail, retry: null }
  })
}

export interface Rejection extends AlertText {
  cause: StoredCode
}

export function describeRejection(servers: string[], origin: string, { cause, detail }: WatchProblem): Rejection {
  const [names, verb, them] =
    servers.length === 1 ? [servers[0], 'is up, but fails', 'it'] : [listFirstFew(servers), 'are up, but fail', 'they']
  const sides = `Either ${origin} is down or does not publish that key, or ${them} cannot make outbound requests.`
  return { message: `${names} ${verb} requests that are signed as ${origin}. ${sides}`, detail, cause }
}

export function alertOnRejection(alerter: Alerter, rejection: Rejection | null, at: number): void {
  const accepted = { message: 'No watched server rejects signed requests any more.', cause: null, detail: '' }
  alerter.set('rejected', rejection !== null, () => {
    return { event: rejection ? 'rejected' : 'accepted', at, server: null, ...(rejection ?? accepted), retry: null }
  })
}
