import { unreadable } from '../../core/files/limits.ts'
import { expandedServerField } from './text/table.ts'

/** One such line shows what a file is. */
const KEY_LINES: [what: string, line: RegExp][] = [
  ['a signing key', /^\s*ed25519\s+\S+\s+[\w+/-]{40,}/],
  ['a configuration file', /^\s*(?:reverse_proxy|proxy_pass|ProxyPass) \S/],
  ['a certificate', /^\s*-----BEGIN CERTIFICATE/],
  ['a key file', /^\s*(?:-{4,5} ?BEGIN [A-Z\d ]+-{4}|PuTTY-User-Key-File|AGE-SECRET-KEY-|(?:ssh|ecdsa)-[\w-]+ AAAA)/],
]

/** A file of these and little else. Each may also stray into a list, where it is only skipped. */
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

/** The lines that tell what a file is for: no comments, and none of the items of a YAML list. */
function tellingLines(lines: readonly string[]): string[] {
  const telling = []
  let isUnderKey = false
  for (const line of lines) {
    const text = line.replace(/(?:^|\s)#(?:\s|$|[^:]*$).*/, '').trim()
    if (text === '' || /^(?:;|\/\/|---)/.test(text)) continue
    const isItem: boolean = isUnderKey && text.startsWith('- ') && !SETTING_LINES.some((form) => form.test(text))
    const isKey = /^[\w.-]+:$/.test(text)
    isUnderKey = isKey || isItem
    if (!isUnderKey) telling.push(text)
  }
  return telling
}

export function refusal(what: string, wanted = 'a list of servers'): Error {
  return unreadable(`it is ${what}, not ${wanted}. Nothing of it was kept or sent.`)
}

/** Names a key or configuration file, whose text must reach no notice, resolver or stranger. */
export function privateKindOf(start: string): string | null {
  const lines = start.split('\n').map((line) => line.slice(0, 400))
  const key = KEY_LINES.find(([, form]) => lines.some((line) => form.test(line)))
  if (key) return key[0]
  // `sqlite3 -line` prints a row as settings.
  if (expandedServerField(lines)) return null

  const telling = tellingLines(lines)
  const areMostly = (forms: RegExp[]) =>
    telling.filter((line) => forms.some((form) => form.test(line))).length > telling.length / 2
  if (areMostly(SECRET_LINES)) return 'a key, token or password file'
  return areMostly(SETTING_LINES) ? 'a configuration file' : null
}

const PRIVATE_FIELD =
  /secret|password|private_?key|signing_key|(?:access|refresh|admin|api|as|hs)_?token|^(?:kty|listeners|report_stats|default_server_config)$/i

/** The same for JSON, by a field at its top. */
export function refusePrivateField(name: string | null): void {
  if (PRIVATE_FIELD.test(name ?? '')) throw refusal('a configuration or key file')
}
