import { unescape } from 'node:querystring'
import { FedlensError, messageOf } from '../../../shared/basics/errors.ts'
import { formatDuration, MINUTE_MS, SECOND_MS } from '../../../shared/basics/time.ts'
import { VERSION } from '../../../shared/app/version.ts'
import type { WatchAlert } from '../../../shared/watch/status.ts'
import type { Context } from '../app/context.ts'

const TIMEOUT_MS = 30 * SECOND_MS
const MAX_RETRY_MS = 5 * MINUTE_MS
const MAX_WAITING = 1000

export function parseWebhookUrl(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : null
  if (url?.protocol === 'http:' || url?.protocol === 'https:') return url
  throw new FedlensError('invalid-input', 'The webhook must be an http:// or https:// URL.')
}

/** Null once it is delivered. A redirect or a refusal is final; the rest may pass. */
async function post(
  url: URL,
  alert: WatchAlert,
  closing: AbortSignal,
): Promise<{ cause: string; isFinal: boolean } | null> {
  const login = Buffer.from(unescape(`${url.username}:${url.password}`)).toString('base64')
  try {
    const response = await fetch(url.origin + url.pathname + url.search, {
      method: 'POST',
      headers: {
        'content-type': 'application/json',
        'user-agent': `Fedlens/${VERSION}`,
        ...(url.username && { authorization: `Basic ${login}` }),
      },
      // Chat services show `text`.
      body: JSON.stringify({ ...alert, text: alert.message }),
      redirect: 'manual',
      signal: AbortSignal.any([closing, AbortSignal.timeout(TIMEOUT_MS)]),
    })
    await response.body?.cancel()
    const { ok, status } = response
    return ok ? null : { cause: `it answered ${status}`, isFinal: status < 500 && status !== 429 }
  } catch (error) {
    return { cause: messageOf(error instanceof Error ? (error.cause ?? error) : error), isFinal: false }
  }
}

/** Posts every alert, in order. While the webhook is away they wait, so that "offline" still arrives afterwards. */
export function sendAlertsTo(url: URL, context: Context): void {
  const waiting: WatchAlert[] = []
  const closing = new AbortController()
  // The rest of a webhook's URL is usually its secret.
  const complain = (problem: string) =>
    context.report(new FedlensError('failed', `The webhook at ${url.host} ${problem}`))
  let cancelRetry: () => void = () => undefined

  async function drain(retryMs = SECOND_MS): Promise<void> {
    const [alert] = waiting
    if (!alert) return
    const failure = await post(url, alert, closing.signal)
    if (closing.signal.aborted) return
    if (failure && !failure.isFinal) {
      complain(`failed: ${failure.cause}. Trying again in ${formatDuration(retryMs)}.`)
      cancelRetry = context.clock.after(retryMs, () => void drain(Math.min(2 * retryMs, MAX_RETRY_MS)))
      return
    }
    if (failure) complain(`refused an alert: ${failure.cause}.`)
    waiting.shift()
    return drain()
  }

  context.events.on('watch.alert', (alert) => {
    if (waiting.length >= MAX_WAITING) complain('is too far behind, so an alert was dropped.')
    else if (waiting.push(alert) === 1) void drain()
  })
  context.onClose(() => {
    cancelRetry()
    closing.abort()
    if (waiting.length > 0) complain(`had not yet taken ${waiting.length} of the alerts.`)
  })
}
