import { stripVTControlCharacters } from 'node:util'

const STAMP = String.raw`(?:\d{4}[-/]\d\d[-/]\d\d[T ]|[A-Z][a-z]{2} [ \d]?\d )\d\d:\d\d:\d\d`

/** One such line shows whose log it is. */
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

/** A file with a good share of these. One may stray into a list, where it is only skipped. */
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

const LEAST_SHARE = 0.3
const LOG_FIELD = /^(?:level|logger|log|msg|MESSAGE|Client(?:Addr|Host)|remote_(?:addr|ip)|client_ip|request_uri)$/

/** Whether JSON is a log with a record on each line. */
export function opensWithRecord(start: string): boolean {
  try {
    const [first = ''] = start.trimStart().split('\n', 1)
    return Object.keys(JSON.parse(first) as object).some((field) => LOG_FIELD.test(field))
  } catch {
    return false
  }
}

/** What kind of log a text without a line of Synapse's is, if any. The addresses in it are not servers to sweep. */
export function otherLogIn(start: string): string | null {
  const lines = start
    .split('\n', 500)
    .map((line) => stripVTControlCharacters(line.slice(0, 1000)))
    .filter((line) => line.trim() !== '')
  const [homeserver] = HOMESERVER_LINES.find(([, form]) => lines.some((line) => form.test(line))) ?? []
  if (homeserver) return homeserver
  const isCommon = (form: RegExp) => lines.filter((line) => form.test(line)).length > lines.length * LEAST_SHARE
  return LOG_LINES.find(([, form]) => isCommon(form))?.[0] ?? null
}
