import { statusIn } from './cause.ts'

/** One failure is logged by up to three layers of Synapse, in this order. */
export const LAYERS = ['request', 'backoff', 'transaction'] as const

export type Message = { name: string } & (
  | { kind: 'failed'; layer: (typeof LAYERS)[number]; error: string; intervalMs?: number }
  | { kind: 'held-back'; intervalMs?: number }
  | { kind: 'answered' }
  | { kind: 'catching-up' }
)

/** A quick test that spares nearly every line the parsing. No-break spaces may stand for any of its spaces. */
export const MAY_TELL =
  /Request failed|Completed request: 2|Connection to |TX \[|Marking origin|Not retrying server|Catching up dest|eading response|to (?:read|parse) response|\u00a0/

/** The last one, since the error before it may quote a stranger. */
function intervalIn(text: string): number | undefined {
  const digits = [...text.matchAll(/(?:backoff\snow\s|retry_interval=)(\d{1,20})/g)].at(-1)?.[1]
  return digits === undefined ? undefined : Number(digits)
}

/** Each is anchored, because other messages quote what strangers sent. */
const MESSAGES: [RegExp, (name: string, rest: string) => Message | null][] = [
  [/^\{\S+\} \[(\S+)\] Request failed: (.*)/, failedRequest],
  [
    /^\{\S+\} \[(\S+)\] ((?:Timed out reading|Failed to read|Failed to parse|Error reading) response.*)/,
    (name, error) => ({ name, kind: 'failed', layer: 'request', error }),
  ],
  [
    /^Connection to (\S+) was unsuccessful (.*)/,
    (name, error) => ({ name, kind: 'failed', layer: 'backoff', error, intervalMs: intervalIn(error) }),
  ],
  [
    /^TX \[(\S+)\] (?:Failed to send transaction|Received \d+ response to transaction):? ?(.*)/,
    (name, error) => ({ name, kind: 'failed', layer: 'transaction', error }),
  ],
  [/^TX \[(\S+)\] not ready for retry yet/, (name) => ({ name, kind: 'held-back' })],
  [
    /(?:^|: )Not retrying server (\S+)(.*)/,
    (name, rest) => ({ name: name.replace(/\.$/, ''), kind: 'held-back', intervalMs: intervalIn(rest) }),
  ],
  [/^Connection to (\S+) was successful; clearing backoff/, (name) => ({ name, kind: 'answered' })],
  [/^Marking origin '(\S+)' as up/, (name) => ({ name, kind: 'answered' })],
  [/^TX \[(\S+)\] \{\S+\} got 200 response/, (name) => ({ name, kind: 'answered' })],
  [/^\{\S+\} \[(\S+)\] Completed request: 2\d\d /, (name) => ({ name, kind: 'answered' })],
  [/^Catching up destination (\S+) with \d+ PDUs/, (name) => ({ name, kind: 'catching-up' })],
]

/** A 404 for a profile or a 403 for an event is a working server's answer. Synapse backs off on 401, 429 and 5xx. */
function failedRequest(name: string, rest: string): Message | null {
  const [, url = '', error = rest] = /^\w+ (\S+): (.*)/.exec(rest) ?? []
  const status = statusIn(error) ?? 0
  const isAnswer = status >= 400 && status < 500 && status !== 401 && status !== 429
  return isAnswer && !/\/v1\/send\/|\/key\/v2\/server/.test(url)
    ? null
    : { name, kind: 'failed', layer: 'request', error }
}

/** What a log message says about a destination, if anything. */
export function understandMessage(text: string): Message | null {
  for (const [pattern, make] of MESSAGES) {
    const [, name, rest = ''] = pattern.exec(text) ?? []
    if (name !== undefined) return make(name, rest)
  }
  return null
}
