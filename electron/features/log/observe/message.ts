import type { LoggedRoute } from '../incident.ts'

/** One failure is logged by up to four layers of Synapse, in this order. `caller` made the request, and each `event` of a transaction gets a line. */
export const LAYERS = { request: 0, backoff: 1, caller: 2, event: 3 } as const

export interface FailureMessage {
  kind: 'failed'
  name: string
  layer: (typeof LAYERS)[keyof typeof LAYERS]
  /** Empty where a traceback has it. */
  error: string
  /** The number that a request keeps through its retries. */
  id?: number
  method?: string
  path?: string
  /** Where the line has no path. */
  route?: LoggedRoute
  intervalMs?: number
}

/** What this server answered to a request. Up to three lines tell of it, in this order. */
export interface ResponseMessage {
  kind: 'answered'
  layer: 'authentication' | 'error' | 'access'
  status: number
  words: string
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
  /** A request from it was verified. */
  | { kind: 'heard'; name: string; route: LoggedRoute | null }
  /** Its backoff is dropped: because it was heard from, or by an admin's `reset`. */
  | { kind: 'marked-up' | 'reset' | 'catching-up'; name: string }
  | { kind: 'held-back'; name: string; intervalMs?: number }
  | { kind: 'well-known'; name: string; trouble: string }
  | { kind: 'blocked'; host: string; address: string }
  /** What another server said to the request that has just failed. */
  | { kind: 'reason'; status: number; words: string }
  | { kind: 'denied'; name: string; words: string }
  | { kind: 'event-refused'; name: string; words: string }
  | { kind: 'event-dropped'; room: string | null; words: string }
  | { kind: 'own-name' | 'worker'; name: string }

/** A quick test that spares most lines the parsing. Each message below has one of these. */
export const MAY_TELL =
  /equest failed|exceeded max size|\] Completed|Connection to |TX \[\S+ (?!\S+ Sending)|Marking origin|Not retrying |Catching up dest|eading response|Failed (?:to (?:read|parse|make_|send[_ ]|handle PDU|get profile|backfill)|handle request)|SynapseError: |Processed request: |authenticate_request|Received (?:another )?txn |key notary server|Error (?:fetching|parsing well|looking up keys|getting keys|handling PDU)|well-known file|from DNS resolution|Federation denied|federation whitelist|from banned server|Server hostname|Instance name|\u00a0/

/** The last one, since the error before it may quote a stranger. */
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
  const [line, method, url = '', words = ''] = failed ?? UNREAD.exec(rest) ?? []
  if (line === undefined) return null
  // A pager cuts a line at the edge of the screen, and marks that with ">".
  const path = pathOf(url).replace(/:>?$/, '')
  const error = failed || words !== '' ? words : line.replace(/(?: -)? [A-Z]+ \w[\w-]*:\/\/.*/, '')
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

/** Each is anchored, because other messages quote what strangers sent. The commonest come first. */
// prettier-ignore
const MESSAGES: [RegExp, (found: string[]) => LogMessage | null][] = [
  [/^\{?([\w-]+)\} \[(\S+)\] (.*)/, ofRequest],
  [/^TX \[(\S+)\] \{\S+\} got 200 response/, ([, name = '']) => ({ kind: 'worked', name, path: '', route: 'send' })],
  [/^Received txn \S+ from (\S+)\. /, ([, name = '']) => ({ kind: 'heard', name, route: 'send' })],
  [/^Connection to (\S+) was unsuccessful (.*)/, ([, name = '', error = '']) =>
    ({ kind: 'failed', name, layer: LAYERS.backoff, error, intervalMs: intervalIn(error) })],
  [/^TX \[(\S+)\] (?:Failed to send transaction|Received \d+ response to transaction):? ?(.*)/, ofCaller('send')],
  [/^TX \[(\S+)\] \{\S+\} Remote returned error for \S+ (.*)/, ([, name = '', words = '']) => ({ kind: 'event-refused', name, words })],
  [/^TX \[(\S+)\] not ready for retry yet/, ([, name = '']) => ({ kind: 'held-back', name })],
  [/^Error (?:looking up|getting) keys (?:.* )?from (\S+?)(?:: (.*)|$)/, ofCaller('keys')],
  [/^Failed to (?:make|send)_(?:join|leave|knock) via (?!any server)(\S+?)(?:: (?:\d{3} (?=\d{3}: ))?(.*)|$)/, ofCaller('join')],
  [/^Error processing response from key notary server (\S+) for origin server \S+ (.*)/, ofCaller('other')],
  [/^Failed to send event \S+ to (\S+)$/, ([, name = '']) => ({ kind: 'failed', name, layer: LAYERS.event, route: 'send', error: '' })],
  [/^\{(\S+)\} Sending request failed to (\S+): (.*)/, ([, id = '', name = '', rest = '']) => ofRequest(['', id, name, `Request failed: ${rest}`])],
  [/^Failed to (?:get profile information for \S+|backfill from \S+ because) (4\d\d): (.*)/, ([, status, words = '']) =>
    ({ kind: 'reason', status: Number(status), words })],
  [/^Error fetching https:\/\/([^/\s]+)\/\.well-known\/matrix\/server: (.*)/, ([, name = '', why = '']) =>
    ({ kind: 'well-known', name, trouble: `fetch: ${why}` })],
  [/^(?:Error parsing well-known|Requested \.well-known file) for (?:b')?([^\s':]+)'?:? (.*)/, ([, name = '', why = '']) =>
    ({ kind: 'well-known', name, trouble: `parse: ${why}` })],
  [/^(?:Blocked|Dropped) ([\da-f.:]+) from DNS resolution to (\S+)/, ([, address = '', host = '']) => ({ kind: 'blocked', host, address })],

  [/^authenticate_request failed(?:: (?:(\d{3}): )?(.*)|$)/, ([, status = '401', words = '']) =>
    ({ kind: 'answered', layer: 'authentication', status: Number(status), words })],
  [new RegExp(String.raw`^${REQUEST} SynapseError: (\d{3}) - (.*)`), ([, method, path, status, words = '']) =>
    ({ kind: 'answered', layer: 'error', status: Number(status), words, method, path })],
  [new RegExp(String.raw`^Failed handle request .*?${REQUEST}`), ([, method, path]) =>
    ({ kind: 'answered', layer: 'error', status: 500, words: '', method, path })],
  [/^(?:\S+ - \S+ - )?\{([^}]*)\} Processed request: [^"]*B (\d{3})!? "(\w+) (\S+)(?: [^"]*" "([^"]*))?/, ([, requester, status, method, path, agent]) =>
    ({ kind: 'answered', layer: 'access', status: Number(status), words: '', method, path, requester, agent })],

  [/^Received another txn .* while still processing/, ([words = '']) => ({ kind: 'answered', layer: 'error', status: 429, words })],
  [/^(?:Unable to get key from \S+ FederationDeniedError 403: )?Federation denied with (\S+)\.$/, ([words = '', name = '']) => ({ kind: 'denied', name, words })],
  [/^\S+ Not attempting to .* from (\S+) because the homeserver is not on our federation whitelist/, ([words = '', name = '']) =>
    ({ kind: 'denied', name, words })],
  [/^Ignoring PDUs for room (\S+) from banned server/, ([words = '', room = '']) => ({ kind: 'event-dropped', room, words })],
  [/^(?:Error handling|Failed to handle) PDU \S+?(?:: (.*)|$)/, ([, words = '']) => ({ kind: 'event-dropped', room: null, words })],

  [/^Connection to (\S+) was successful; clearing backoff/, ([, name = '']) => ({ kind: 'worked', name, path: '' })],
  [/^Marking origin '(\S+)' as up/, ([, name = '']) => ({ kind: 'marked-up', name })],
  [/^Catching up destination (\S+) with \d+ PDUs/, ([, name = '']) => ({ kind: 'catching-up', name })],
  [/(?:^|: )Not retrying server (\S+?)\.?(?= |$)(.*)/, ([, name = '', rest = '']) => ({ kind: 'held-back', name, intervalMs: intervalIn(rest) })],
  [/^Not retrying destination '(\S+)'/, ([, name = '']) => ({ kind: 'held-back', name })],
  [/^Server hostname: (\S+)$/, ([, name = '']) => ({ kind: 'own-name', name })],
  [/^Instance name: (?!master$)([\w.-]{1,60})$/, ([, name = '']) => ({ kind: 'worker', name })],
]

/** What the first line of a log message says about federation, if anything. */
export function understandMessage(text: string): LogMessage | null {
  for (const [pattern, make] of MESSAGES) {
    const found = pattern.exec(text)
    if (found) return make(found)
  }
  return null
}

/** Whether the message leaves its reason to the traceback that follows it. */
export function lacksReason(message: LogMessage): boolean {
  if (message.kind === 'failed') return message.layer === LAYERS.caller && message.error === ''
  if (message.kind === 'answered') return message.layer !== 'access' && message.words === ''
  return message.kind === 'event-dropped' && message.words === ''
}

export const withReason = (message: LogMessage, exception: string): LogMessage =>
  message.kind === 'failed'
    ? { ...message, error: exception }
    : { ...message, ...('words' in message && { words: exception }) }
