import { stripVTControlCharacters } from 'node:util'
import { unreadable } from '../../core/files/limits.ts'
import { noLineOfSynapse } from '../log/observe/line.ts'
import type { OpenedText } from './open-text.ts'
import { expandedServerField } from './table-layout.ts'

/** Names a kind of file that Fedlens does not read. */
export function otherKindOf({ kind, start }: OpenedText): string | null {
  // A Caddyfile opens as JSON does, but has no quoted field.
  const mayBePrivate = kind === 'text' || /^\s*\{\s*\n\s*[a-z#]/.test(start)
  // A message in a response may quote a log.
  return (
    (kind === 'text' || opensWithRecord(start) ? otherLogIn(start) : null) ??
    (mayBePrivate ? privateKindOf(start) : null)
  )
}

/** The error for a file that should be a log, and has no Synapse line. */
export function notALog(text: OpenedText): Error {
  const what = otherKindOf(text)
  if (what) return wrongKindOfFile(what, 'a Synapse log')
  if (text.kind === 'recording') return unreadable('it is a recording of a sweep, not a Synapse log.')
  if (text.kind.endsWith('json'))
    return unreadable('it is JSON, not a Synapse log. To test the servers that it lists, start a sweep.')
  return noLineOfSynapse()
}

export function wrongKindOfFile(what: string, wanted = 'a list of servers'): Error {
  return unreadable(`it is ${what}, not ${wanted}. Nothing from it was stored or sent.`)
}

/** One matching line identifies the file. */
const KEY_LINES: [what: string, line: RegExp][] = [
  ['a signing key', /^\s*ed25519\s+\S+\s+[\w+/-]{40,}/],
  ['a configuration file', /^\s*(?:reverse_proxy|proxy_pass|ProxyPass) \S/],
  ['a certificate', /^\s*-----BEGIN CERTIFICATE/],
  ['a key file', /^\s*(?:-{4,5} ?BEGIN [A-Z\d ]+-{4}|PuTTY-User-Key-File|AGE-SECRET-KEY-|(?:ssh|ecdsa)-[\w-]+ AAAA)/],
]

/** These identify a file only if most lines match. A single such line in a list is just skipped. */
const SECRET_LINES = [
  /^(?:Bearer )?(?:eyJ[\w-]+\.[\w.-]+|[a-z]{3}_\w{16,}|[\w+/=-]{32,})$/,
  // A recovery key, .pgpass and htpasswd.
  /^(?:\w{4} ){11}\w{4}$/,
  /^[\w.*-]+:[\d*]+:[^:\s]+:[^:\s]+:\S+$/,
  /^[\w.-]+:(?:\$\w+\$|\{SHA\})/,
]

const SETTING_LINES = [
  // YAML. A capital and then small letters is prose: "Source: the wiki".
  /^(?:- )?(?:[a-z][\w-]*|[A-Z][A-Z\d_]+):\s+\S/,
  // TOML, INI, systemd, lighttpd, and the environment.
  /^(?:- |export )?[a-z_][\w.-]*\s*\+?=/i,
  /^\[\[?[a-z][\w. -]+\]\]?$/i,
  // nginx and Caddy.
  /^[a-z][a-z\d_]*\s[^;]*;$/,
  /^(?:[^"]*\{|\})$/,
  /^(?:reverse_proxy|header|respond|tls|root|import) \S/,
  // Apache and XML.
  /^<\/?[a-z]\w*(?: [^>]*)?>/i,
  /^(?:(?:[A-Z]+[a-z]+){2,}|SSL\w+|Listen|Include|Require|Header) \S/,
  // HAProxy.
  /^(?:global|defaults)$|^(?:frontend|backend|listen|bind|mode|option|timeout|acl|http-request|\w+_backend) \S/,
]

/** The lines without comments and YAML list items. */
function significantLines(lines: readonly string[]): string[] {
  const significant = []
  let isUnderKey = false
  for (const line of lines) {
    const text = line.replace(/(?:^|\s)#(?:\s|$|[^:]*$).*/, '').trim()
    if (text === '' || /^(?:;|\/\/|---)/.test(text)) continue
    const isItem: boolean = isUnderKey && text.startsWith('- ') && !SETTING_LINES.some((form) => form.test(text))
    const isKey = /^[\w.-]+:$/.test(text)
    isUnderKey = isKey || isItem
    if (!isUnderKey) significant.push(text)
  }
  return significant
}

/** Recognises a key or configuration file, whose text must not reach a notice, a resolver or another server. */
function privateKindOf(start: string): string | null {
  const lines = start.split('\n').map((line) => line.slice(0, 400))
  const key = KEY_LINES.find(([, form]) => lines.some((line) => form.test(line)))
  if (key) return key[0]
  // `sqlite3 -line` prints a row as settings.
  if (expandedServerField(lines)) return null

  const significant = significantLines(lines)
  const areMostly = (forms: RegExp[]) =>
    significant.filter((line) => forms.some((form) => form.test(line))).length > significant.length / 2
  if (areMostly(SECRET_LINES)) return 'a key, token or password file'
  return areMostly(SETTING_LINES) ? 'a configuration file' : null
}

const PRIVATE_FIELD =
  /secret|password|private_?key|signing_key|(?:access|refresh|admin|api|as|hs)_?token|^(?:kty|listeners|report_stats|default_server_config)$/i

/** The same for JSON, by a field at its top. */
export function refusePrivateField(name: string | null): void {
  if (PRIVATE_FIELD.test(name ?? '')) throw wrongKindOfFile('a configuration or key file')
}

const STAMP = String.raw`(?:\d{4}[-/]\d\d[-/]\d\d[T ]|[A-Z][a-z]{2} [ \d]?\d )\d\d:\d\d:\d\d`

/** One matching line identifies the homeserver. */
const HOMESERVER_LINES: [what: string, line: RegExp][] = [
  [
    'the log of conduwuit or a relative (Conduit, Continuwuity, Tuwunel)',
    /\b(?:TRACE|DEBUG|INFO|WARN|ERROR) .*\b(?:conduit|conduwuit|continuwuity|tuwunel|grapevine)\w*(?:::\w+)*:|\b(?:conduit|conduwuit|continuwuity|tuwunel)\[\d+\]: /,
  ],
  [
    'the log of Dendrite',
    /\blevel=\w+ msg=.*(?:[dD]endrite|_matrix|req\.id=|fetcher=|(?:room|event|user)_id=|[fF]ederation|roomserver)|\bdendrite[\w-]*\[\d+\]: |^(?:INFO|WARN|ERRO|DEBU|FATA)\[\d{4}-\d\d-\d\dT/,
  ],
]

/** These identify a file only if `MIN_SHARE` of its lines match. A single such line in a list is just skipped. */
const LOG_LINES: [what: string, line: RegExp][] = [
  [
    "a web server's access log",
    // The common format, HAProxy's, the JSON of Caddy, Traefik and nginx, and any other with a request line and a status.
    /\[\d\d\/\w{3}\/\d{4}:\d\d:\d\d:\d\d[ .\]]|"logger": ?"http\.log\.access|"(?:ClientAddr|ClientHost|remote_addr|remote_ip|client_ip|request_uri)": ?"|"?[A-Z]{3,7} \/\S* HTTP\/[\d.]+"?[ \t]\d{3}\b|^#Fields: |[,;\t]"?(?:GET|PUT|POST)"?[,;\t]"?\//,
  ],
  [
    "a web server's error log",
    /^\d{4}\/\d\d\/\d\d \d\d:\d\d:\d\d \[\w+\] \d+#|^\[\w{3} \w{3} [ \d]\d [\d:.]+ \d{4}\] \[/,
  ],
  [
    'the log of another program',
    new RegExp(
      String.raw`${STAMP}.{0,80}(?:\b(?:DEBUG|INFO|WARN(?:ING)?|ERROR|LOG|FATAL|INF|WRN|ERR|DBG)\b|\blevel=|\[\d+\]: )|^\{.*"level": ?"\w+".*"(?:msg|message)": ?"`,
    ),
  ],
]

const MIN_SHARE = 0.3
const LOG_FIELD = /^(?:level|logger|log|msg|MESSAGE|Client(?:Addr|Host)|remote_(?:addr|ip)|client_ip|request_uri)$/

/** Whether JSON is a log with a record on each line. */
function opensWithRecord(start: string): boolean {
  try {
    const [first = ''] = start.trimStart().split('\n', 1)
    return Object.keys(JSON.parse(first) as object).some((field) => LOG_FIELD.test(field))
  } catch {
    return false
  }
}

/** Recognises another program's log. The addresses in it are not servers to sweep. */
function otherLogIn(start: string): string | null {
  const lines = start
    .split('\n', 500)
    .map((line) => stripVTControlCharacters(line.slice(0, 1000)))
    .filter((line) => line.trim() !== '')
  const [homeserver] = HOMESERVER_LINES.find(([, form]) => lines.some((line) => form.test(line))) ?? []
  if (homeserver) return homeserver
  const isCommon = (form: RegExp) => lines.filter((line) => form.test(line)).length > lines.length * MIN_SHARE
  return LOG_LINES.find(([, form]) => isCommon(form))?.[0] ?? null
}
