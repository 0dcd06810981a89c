import { logJson } from '../../shared/findings/json.ts'
import { logHeadline } from '../../shared/log/report.ts'
import { LogResult } from '../../shared/log/result.ts'
import { read } from './inputs.ts'

/** Lines in the wordings of Synapse's source, from 1.21 to 1.163. Each is `[logger, level, request, message]`. */
export const V1 = '/_matrix/federation/v1'
export const SEND = `${V1}/send/17`
export const ROOM = '!garden:a.test'
export const MAKE_JOIN = `${V1}/make_join/%21garden%3Aa.test/%40me%3Ahome.test?ver=1&ver=2&ver=10`
export const SEND_JOIN = '/_matrix/federation/v2/send_join/%21garden%3Aa.test/%24event'
export const INVITE = '/_matrix/federation/v2/invite/%21garden%3Aa.test/%24event'
export const PROFILE = `${V1}/query/profile?user_id=%40you%3Aa.test`
export const KEYS = '/_matrix/key/v2/server'
export const JOIN = '/_matrix/client/v3/join/!garden:a.test?via=a.test'

export const REFUSED = "ConnectionRefusedError('Connection refused')"
export const UNVERIFIED = "ResponseNeverReceived:[Error([('SSL routines', '', 'certificate verify failed')])]"
export const TIMED_OUT = "TimeoutError('Timed out after 10s')"
export const SILENT = "ConnectingCancelledError(HostnameAddress(hostname=b'a.test', port=8448))"
export const noAddress = (host) => `DNSLookupError('no results for hostname lookup: ${host}')`
export const noKey = (server) =>
  `Failed to find any key to satisfy: _FetchKeyRequest(server_name='${server}', minimum_valid_until_ts=17, key_ids=['ed25519:a_1'])`
export const badSignature = (server) =>
  `Invalid signature for server ${server} with key ed25519:a_1: Unable to verify signature for ${server}: <class 'nacl.exceptions.BadSignatureError'> Signature was forged or corrupt`

const PHRASES = { 400: 'Bad Request', 401: 'Unauthorized', 403: 'Forbidden', 404: 'Not Found', 502: 'Bad Gateway' }
export const status = (code) => `HttpResponseException('${code}: ${PHRASES[code] ?? 'Error'}')`

let requests = 0
const methodOf = (path) => (/\/send|\/invite/.test(path) ? 'PUT' : 'GET')
const url = (server, path) => `${methodOf(path)} matrix-federation://${server}${path}`
const CLIENT = 'synapse.http.matrixfederationclient'

export const said = (message, request = 'POST-1', level = 'INFO') => ['synapse.federation', level, request, message]

export function failed(server, error, { path = SEND, id = ++requests, request = `loop-${id}` } = {}) {
  return [CLIENT, 'INFO', request, `{PUT-O-${id}} [${server}] Request failed: ${url(server, path)}: ${error}`]
}

export function worked(server, { path = SEND, request = `loop-${++requests}` } = {}) {
  const outcome = 'Completed request: 200 OK in 0.04 secs, got 11 bytes'
  return [CLIENT, 'INFO', request, `{PUT-O-${++requests}} [${server}] ${outcome} - ${url(server, path)}`]
}

export const described = (path) =>
  `<XForwardedForRequest at 0x7f00 method='${methodOf(path)}' uri='${path}' clientproto='HTTP/1.1' site='8008'>`

export function told(path, code, words, request = 'POST-1') {
  return ['synapse.http.server', 'INFO', request, `${described(path)} SynapseError: ${code} - ${words}`]
}

export function served(path, code, { from = 'None', agent = 'Synapse/1.163.2', request = `GET-${++requests}` } = {}) {
  const usage = '0.002sec/0.000sec ru=(0.001sec, 0.000sec) db=(0.000sec/0.000sec/0) 66B'
  const message = `192.0.2.7 - 8008 - {${from}} Processed request: ${usage} ${code} "${methodOf(path)} ${path} HTTP/1.1" "${agent}" [0 dbevts]`
  return ['synapse.access.http.8008', 'INFO', request, message]
}

/** The three lines of a request whose signature did not pass. */
export function unauthenticated(words, { path = SEND, code = 401, agent } = {}) {
  const request = `PUT-${++requests}`
  const reason = words === 'Missing Authorization headers' ? 'missing authentication' : `${code}: ${words}`
  return [
    ['synapse.federation.transport.server._base', 'WARNING', request, `authenticate_request failed: ${reason}`],
    told(path, code, words, request),
    served(path, code, { agent, request }),
  ]
}

/** A user's join that another server refuses. */
export const refusedJoin = (code, words, { path = MAKE_JOIN, request = `POST-${++requests}` } = {}) => [
  failed('a.test', status(code), { path, request }),
  told(JOIN, code, words, request),
]

export const wellKnownFails = (server, why, request = 'GET-1') =>
  said(`Error fetching https://${server}/.well-known/matrix/server: ${why}`, request)

const isLine = (item) =>
  Array.isArray(item) &&
  item.length === 4 &&
  item.every((part) => typeof part === 'string') &&
  item[0].startsWith('synapse.')

/** Lines in any nesting, a millisecond apart from 10:00 on. A number is a pause in seconds, and a string stands as it is. */
export function stamped(items) {
  let at = Date.UTC(2026, 2, 1, 10)
  const flat = (item) => (Array.isArray(item) && !isLine(item) ? item.flatMap(flat) : [item])
  return flat(items).flatMap((item) => {
    at += typeof item === 'number' ? item * 1000 : 1
    if (!isLine(item)) return typeof item === 'number' ? [] : [{ at, text: item }]
    const [logger, level, request, message] = item
    const time = new Date(at)
      .toISOString()
      .replace('T', ' ')
      .replace(/\.(\d+)Z/, ',$1')
    return [
      { at, logger, level, request, message, text: `${time} - ${logger} - 321 - ${level} - ${request} - ${message}` },
    ]
  })
}

export const logOf = (...items) =>
  stamped(items)
    .map(({ text }) => `${text}\n`)
    .join('')

const requestOf = (line) => / - [A-Z]+ - (\S+?-\d+)/.exec(line)?.[1]

/** Of a real log, the lines of each request that has a line with one of these texts. */
export function requestsWith(log, texts) {
  const lines = log.split('\n')
  const requests = new Set(lines.filter((line) => texts.some((text) => line.includes(text))).map(requestOf))
  return lines.filter((line) => requestOf(line) !== undefined && requests.has(requestOf(line))).join('\n')
}

/** A log's documented JSON, with its headline. */
export async function summaryOf(text) {
  const log = LogResult.parse((await read(text, { asLog: true })).log)
  return { ...logJson(log), headline: logHeadline(log) }
}

/** Each finding as "code side", with a question mark where the side is only likely. */
export const gistOf = ({ findings }) =>
  findings.map(({ code, side, isLikely }) => `${code} ${side}${isLikely ? '?' : ''}`)

export const judge = async (...items) => gistOf(await summaryOf(logOf(items)))
