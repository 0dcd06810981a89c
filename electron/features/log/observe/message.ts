import type { LoggedRoute } from '../incident.ts'

/** One failure is logged by up to four layers of Synapse, in this order. `caller` made the request, and each `event` of a transaction gets a line. */
export const LAYERS = { request: 0, backoff: 1, caller: 2, event: 3 } as const

export interface FailureMessage {
  kind: 'failed'
  name: string
  layer: (typeof LAYERS)[keyof typeof LAYERS]
  /** Empty where a traceback has it. */
  error: string
  /** The request's number, which stays the same in its retries. */
  id?: number
  method?: string
  path?: string
  /** Where the line has no path. */
  route?: LoggedRoute
  intervalMs?: number
}

/** This server's response to a request. Up to three layers log it, in this order. */
export interface ResponseMessage {
  kind: 'response'
  layer: 'authentication' | 'error' | 'access'
  status: number
  reason: string
  method?: string
  path?: string
  /** A user or a server, once its token or signature has passed. */
  requester?: string
  agent?: string
}

export type LogMessage =
  | FailureMessage
  | ResponseMessage
  | { kind: 'worked'; name: string; path: string; route?: LoggedRoute }
  /** An inbound request was verified. */
  | { kind: 'received'; name: string; route: LoggedRoute | null }
  /** Backoff is cleared by an inbound request (`marked-up`), or by an admin (`reset`). */
  | { kind: 'marked-up' | 'reset' | 'catching-up'; name: string }
  | { kind: 'held-back'; name: string; intervalMs?: number }
  | { kind: 'well-known'; name: string; error: string }
  | { kind: 'blocked'; host: string; address: string }
  /** The other server's reason for the request that has just failed. */
  | { kind: 'reason'; status: number; reason: string }
  | { kind: 'denied'; name: string; reason: string }
  | { kind: 'event-refused'; name: string; reason: string }
  | { kind: 'event-dropped'; room: string | null; reason: string }
  | { kind: 'own-name' | 'worker'; name: string }

/** A quick test, so that most lines need no parsing. Every pattern in `MESSAGES` contains one of these. */
export const MAY_BE_RELEVANT =
  /equest failed|exceeded max size|\] Completed|Connection to |TX \[\S+ (?!\S+ Sending)|Marking origin|Not retrying |Catching up dest|eading response|Failed (?:to (?:read|parse|make_|send[_ ]|handle PDU|get profile|backfill)|handle request)|SynapseError: |Processed request: |authenticate_request|Received (?:another )?txn |key notary server|Error (?:fetching|parsing well|looking up keys|getting keys|handling PDU)|well-known file|from DNS resolution|Federation denied|federation whitelist|from banned server|Server hostname|Logging in user |Instance name|\u00a0/

/** Takes the last match, since the error before it may quote remote text. */
function intervalIn(text: string): number | undefined {
  const digits = /^.*(?:backoff\snow\s|retry_interval=)(\d{1,20})/.exec(text)?.[1]
  return digits === undefined ? undefined : Number(digits)
}

const pathOf = (url: string) => url.replace(/^[\w-]+:\/\/[^/]*/, '')

const FAILED = /^Request failed: (?:([A-Z]+) (\S+) ?)?(.*)/
const UNREAD =
  /^(?:(?:Timed out reading|Failed to read|Failed to parse|Error reading) response|JSON response exceeded max size \d+)(?:(?: -)? ([A-Z]+) (\S+))?:? ?(.*)/

/** `{PUT-O-3} [name] …`: the lines of Synapse's HTTP client. */
function ofRequest([, id = '', name = '', rest = '']: string[]): LogMessage | null {
  if (rest.startsWith('Completed')) {
    const url = rest.slice(rest.trimEnd().lastIndexOf(' ') + 1)
    return /^Completed(?: request)?: 2\d\d /.test(rest) ? { kind: 'worked', name, path: pathOf(url) } : null
  }
  const failed = FAILED.exec(rest)
  const [line, method, url = '', reason = ''] = failed ?? UNREAD.exec(rest) ?? []
  if (line === undefined) return null
  // A pager cuts a line at the edge of the screen, and marks that with ">".
  const path = pathOf(url).replace(/:>?$/, '')
  const error = failed || reason !== '' ? reason : line.replace(/(?: -)? [A-Z]+ \w[\w-]*:\/\/.*/, '')
  const number = Number(id.slice(id.lastIndexOf('-') + 1))
  return { kind: 'failed', name, layer: LAYERS.request, id: number, method, path, error }
}

const ofCaller =
  (route: LoggedRoute) =>
  ([, name = '', error = '']: string[]): LogMessage =>
    error.startsWith('Not retrying server')
      ? { kind: 'held-back', name, intervalMs: intervalIn(error) }
      : { kind: 'failed', name, layer: LAYERS.caller, route, error }

const REQUEST = String.raw`<\w+ at \w+ method=(?:[bu]?')?(\w+)'? uri=(?:[bu]?['"])?(\S*?)['"]? clientproto=[^>]*>`

/** Each is anchored, because other messages quote remote text. The most common come first. */
// prettier-ignore
const MESSAGES: [RegExp, (found: string[]) => LogMessage | null][] = [
  [/^\{?([\w-]+)\} \[(\S+)\] (.*)/, ofRequest],
  [/^TX \[(\S+)\] \{\S+\} got 200 response/, ([, name = '']) => ({ kind: 'worked', name, path: '', route: 'send' })],
  [/^Received txn \S+ from (\S+)\. /, ([, name = '']) => ({ kind: 'received', name, route: 'send' })],
  [/^Connection to (\S+) was unsuccessful (.*)/, ([, name = '', error = '']) =>
    ({ kind: 'failed', name, layer: LAYERS.backoff, error, intervalMs: intervalIn(error) })],
  [/^TX \[(\S+)\] (?:Failed to send transaction|Received \d+ response to transaction):? ?(.*)/, ofCaller('send')],
  [/^TX \[(\S+)\] \{\S+\} Remote returned error for \S+ (.*)/, ([, name = '', reason = '']) => ({ kind: 'event-refused', name, reason })],
  [/^TX \[(\S+)\] not ready for retry yet/, ([, name = '']) => ({ kind: 'held-back', name })],
  [/^Error (?:looking up|getting) keys (?:.* )?from (\S+?)(?:: (.*)|$)/, ofCaller('keys')],
  [/^Failed to (?:make|send)_(?:join|leave|knock) via (?!any server)(\S+?)(?:: (?:\d{3} (?=\d{3}: ))?(.*)|$)/, ofCaller('join')],
  [/^Error processing response from key notary server (\S+) for origin server \S+ (.*)/, ofCaller('other')],
  [/^Failed to send event \S+ to (\S+)$/, ([, name = '']) => ({ kind: 'failed', name, layer: LAYERS.event, route: 'send', error: '' })],
  [/^\{(\S+)\} Sending request failed to (\S+): (.*)/, ([, id = '', name = '', rest = '']) => ofRequest(['', id, name, `Request failed: ${rest}`])],
  [/^Failed to (?:get profile information for \S+|backfill from \S+ because) (4\d\d): (.*)/, ([, status, reason = '']) =>
    ({ kind: 'reason', status: Number(status), reason })],
  [/^Error fetching https:\/\/([^/\s]+)\/\.well-known\/matrix\/server: (.*)/, ([, name = '', why = '']) =>
    ({ kind: 'well-known', name, error: `fetch: ${why}` })],
  [/^(?:Error parsing well-known|Requested \.well-known file) for (?:b')?([^\s':]+)'?:? (.*)/, ([, name = '', why = '']) =>
    ({ kind: 'well-known', name, error: `parse: ${why}` })],
  [/^(?:Blocked|Dropped) ([\da-f.:]+) from DNS resolution to (\S+)/, ([, address = '', host = '']) => ({ kind: 'blocked', host, address })],

  [/^authenticate_request failed(?:: (?:(\d{3}): )?(.*)|$)/, ([, status = '401', reason = '']) =>
    ({ kind: 'response', layer: 'authentication', status: Number(status), reason })],
  [new RegExp(String.raw`^${REQUEST} SynapseError: (\d{3}) - (.*)`), ([, method, path, status, reason = '']) =>
    ({ kind: 'response', layer: 'error', status: Number(status), reason, method, path })],
  [new RegExp(String.raw`^Failed handle request .*?${REQUEST}`), ([, method, path]) =>
    ({ kind: 'response', layer: 'error', status: 500, reason: '', method, path })],
  [/^(?:\S+ - \S+ - )?\{([^}]*)\} Processed request: [^"]*B (\d{3})!? "(\w+) (\S+)(?: [^"]*" "([^"]*))?/, ([, requester, status, method, path, agent]) =>
    ({ kind: 'response', layer: 'access', status: Number(status), reason: '', method, path, requester, agent })],

  [/^Received another txn .* while still processing/, ([reason = '']) => ({ kind: 'response', layer: 'error', status: 429, reason })],
  [/^(?:Unable to get key from \S+ FederationDeniedError 403: )?Federation denied with (\S+)\.$/, ([reason = '', name = '']) => ({ kind: 'denied', name, reason })],
  [/^\S+ Not attempting to .* from (\S+) because the homeserver is not on our federation whitelist/, ([reason = '', name = '']) =>
    ({ kind: 'denied', name, reason })],
  [/^Ignoring PDUs for room (\S+) from banned server/, ([reason = '', room = '']) => ({ kind: 'event-dropped', room, reason })],
  [/^(?:Error handling|Failed to handle) PDU \S+?(?:: (.*)|$)/, ([, reason = '']) => ({ kind: 'event-dropped', room: null, reason })],

  [/^Connection to (\S+) was successful; clearing backoff/, ([, name = '']) => ({ kind: 'worked', name, path: '' })],
  [/^Marking origin '(\S+)' as up/, ([, name = '']) => ({ kind: 'marked-up', name })],
  [/^Catching up destination (\S+) with \d+ PDUs/, ([, name = '']) => ({ kind: 'catching-up', name })],
  [/(?:^|: )Not retrying server (\S+?)\.?(?= |$)(.*)/, ([, name = '', rest = '']) => ({ kind: 'held-back', name, intervalMs: intervalIn(rest) })],
  [/^Not retrying destination '(\S+)'/, ([, name = '']) => ({ kind: 'held-back', name })],
  [/^Server hostname: (\S+)$/, ([, name = '']) => ({ kind: 'own-name', name })],
  [/^Logging in user @[^\s:]+:(\S+) on device /, ([, name = '']) => ({ kind: 'own-name', name })],
  [/^Instance name: (?!master$)([\w.-]{1,60})$/, ([, name = '']) => ({ kind: 'worker', name })],
]

/** What the first line of a log message says about federation, if anything. */
export function parseMessage(text: string): LogMessage | null {
  for (const [pattern, make] of MESSAGES) {
    const found = pattern.exec(text)
    if (found) return make(found)
  }
  return null
}

/** Whether the reason is only in the traceback that follows the message. */
export function lacksReason(message: LogMessage): boolean {
  if (message.kind === 'failed') return message.layer === LAYERS.caller && message.error === ''
  if (message.kind === 'response') return message.layer !== 'access' && message.reason === ''
  return message.kind === 'event-dropped' && message.reason === ''
}

export const withReason = (message: LogMessage, exception: string): LogMessage =>
  message.kind === 'failed'
    ? { ...message, error: exception }
    : { ...message, ...('reason' in message && { reason: exception }) }
