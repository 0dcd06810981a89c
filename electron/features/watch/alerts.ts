import { plural } from '../../../shared/basics/text.ts'
import { formatRelative, formatRoughWait } from '../../../shared/basics/time.ts'
import { titleOfCode } from '../../../shared/findings/codes.ts'
import {
  acceptsMessages,
  type WatchProblem,
  type WatchAlert,
  type WatchedServer,
} from '../../../shared/watch/status.ts'
import type { Context } from '../../core/app/context.ts'
import { watchStore, type WatchListName, type WatchRecord } from '../../core/store/watch.ts'

/**
 * Stores a change of state and the alerts that it returns in one transaction, so a restart repeats and loses none.
 * Whether an alert is due depends on the stored state alone, never on the text of an earlier alert.
 */
export function commitAlerts(context: Context, list: WatchListName, change: () => WatchAlert[]): void {
  const alerts = context.transaction(() => {
    const made = change()
    for (const alert of made) context.use(watchStore).addAlert(list, alert)
    return made
  })
  for (const alert of alerts) context.events.emit('watch.alert', alert)
}

/** An alert for each change in a server since its record was last stored. */
export function serverAlerts(before: WatchRecord, current: WatchedServer, at: number): WatchAlert[] {
  const { server, state, failure, impairment, failures, retry, certificate } = current
  const alerts: WatchAlert[] = []
  const add = (event: WatchAlert['event'], message: string, problem = failure) =>
    alerts.push({ event, at, server, message, cause: problem?.cause ?? null, detail: problem?.detail ?? '', retry })

  const wasDown = before.announced === 'initial' || before.announced === 'secondary'
  const causeAndRetry = `${failure ? `${titleOfCode(failure.cause)}. ` : ''}Next attempt ${formatRoughWait(current.nextAttemptAt, at)}.`
  if (state === 'initial' && !wasDown)
    add('down', `${server} ${current.isUnderStatedWait ? 'asked for a pause' : 'is down'}. ${causeAndRetry}`)
  if (state === 'secondary' && before.announced !== state)
    add('secondary', `${server} is still down after ${plural(failures - 1, 'retry', 'retries')}. ${causeAndRetry}`)
  if (state === 'up' && wasDown) add('recovered', `${server} is up again.`)
  if (state === 'impaired' && wasDown)
    add('recovered', `${server} accepts messages again, but is impaired: it fails a deep check.`)

  const { announcedImpairment } = before
  if (impairment && announcedImpairment === null)
    add(
      'impaired',
      `${server} is impaired: it accepts messages, but fails a deep check. ${titleOfCode(impairment.cause)}.`,
      impairment,
    )
  if (state === 'up' && announcedImpairment !== null)
    add('repaired', `${server} is no longer impaired.`, { cause: announcedImpairment, detail: '' })

  if (acceptsMessages(state) && certificate?.expiresSoon && before.warnedOfExpiry !== certificate.expiresAt)
    add('certificate', `The TLS certificate of ${server} expires ${formatRelative(certificate.expiresAt, at)}.`, {
      cause: 'tls.expiring-soon',
      detail: '',
    })
  return alerts
}

export function connectionAlert(isOffline: boolean, at: number, { cause, detail }: WatchProblem): WatchAlert {
  const about = { at, server: null, retry: null }
  return isOffline
    ? {
        event: 'offline',
        ...about,
        message: `${titleOfCode(cause)}. Fedlens does not count this as a failure of any watched server.`,
        cause,
        detail,
      }
    : { event: 'online', ...about, message: 'This computer is back online.', cause: null, detail: '' }
}
