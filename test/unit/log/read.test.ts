import { gzipSync } from 'node:zlib'
import { expect, it } from 'vitest'
import { causeOfError } from '../../../electron/features/log/observe/cause.ts'
import { logLine, read, requestFailed } from '../../support/inputs.ts'

const TIME = '2026-03-01 10:00:00'
const LOCAL = new Date(2026, 2, 1, 10).getTime()
const UTC = Date.UTC(2026, 2, 1, 10)
const FAILED = requestFailed('a.example')
const LINE = logLine(TIME, FAILED)
const structured = JSON.stringify({ log: FAILED, namespace: 'synapse.http', level: 'INFO', time: UTC / 1000 })
const backoff = (ms) =>
  `Connection to a.example was unsuccessful (<class 'RequestSendFailed'>(Failed)); backoff now ${ms}`
const TX_FAILED = 'TX [a.example] Failed to send transaction: Failed to send request: TimeoutError: '

const summaryOf = async (...lines) => (await read(lines.join('\n'))).log

it.each([
  ['plain', LINE, LOCAL],
  ['gzipped', gzipSync(LINE), LOCAL],
  ['from an old release', LINE.replace('matrix-federation:', 'matrix:').replace('-7 - ', '-7- '), LOCAL],
  ['from Docker Compose', `\x1b[36msynapse-1  |\x1b[0m ${LINE}`, LOCAL],
  ['from docker logs -t', `2026-03-01T10:00:00.000000000Z ${logLine('2026-03-01 13:00:00', FAILED)}`, UTC],
  ["in Docker's own file", JSON.stringify({ log: `${LINE}\n`, stream: 'stderr', time: '2026-03-01T10:00:00Z' }), UTC],
  ['from journalctl', `Mar 01 10:00:01 host synapse[7]: ${LINE}`, LOCAL],
  ["in the journal's format", `Mar  1 10:00:00 host synapse[7]: synapse.http.client: [PUT-3] ${FAILED}`, LOCAL],
  [
    'from last year',
    `Dec 31 10:00:00 host synapse[7]: synapse.http.client: [] ${FAILED}`,
    new Date(2025, 11, 31, 10).getTime(),
  ],
  ['from journalctl -o json', JSON.stringify({ __REALTIME_TIMESTAMP: `${UTC}000`, MESSAGE: LINE }), UTC],
  ['structured', structured, UTC],
  ['structured, with the time in milliseconds', structured.replace(/\}$/, '000}'), UTC],
  ['structured, with a prefix', `worker-1 | ${structured}`, UTC],
  ['copied from a web page', LINE.replaceAll(' ', '\u00a0'), LOCAL],
  ['with the dashes of a word processor', LINE.replaceAll(' - ', ' – '), LOCAL],
  ['with no header', FAILED, null],
])('reads a line %s', async (_form, content, lastFailedAt) => {
  const { log } = await read(content)
  expect(log.destinations).toMatchObject([{ server: 'a.example', cause: 'connect.refused', failures: 1, lastFailedAt }])
})

it('counts a failure once, though three layers log it', async () => {
  const [second, third] = [4, 5].map((id) => FAILED.replace('O-3', `O-${id}`))
  const messages = [FAILED, backoff(600_000), TX_FAILED, second, third, backoff(1_200_000), TX_FAILED]
  const log = await summaryOf(...messages.map((message) => logLine(TIME, message)))
  expect(log.causes).toEqual([{ cause: 'connect.refused', failures: 3 }])
  expect(log.destinations[0]).toMatchObject({ state: 'failing', retryIntervalMs: 1_200_000 })
})

it('counts the warnings of a log that has nothing else', async () => {
  const log = await summaryOf(logLine(TIME, TX_FAILED), logLine(TIME, TX_FAILED))
  expect(log.causes).toEqual([{ cause: 'connect.timeout', failures: 2 }])
})

it.each([
  "Marking origin 'a.example' as up",
  'Connection to a.example was successful; clearing backoff',
  'TX [a.example] {17} got 200 response',
  '{GET-O-4} [a.example] Completed request: 200 OK in 0.31 secs, got 412 bytes - GET matrix-federation://a.example/',
])('takes "%s" for a recovery, even with older lines after it', async (message) => {
  const log = await summaryOf(LINE, logLine('2026-03-01 11:00:00', message), logLine('2026-02-28 09:00:00', backoff(5)))
  expect(log.destinations).toMatchObject([{ state: 'recovered', failures: 2, retryIntervalMs: null }])
})

it('lists a destination that was only held back, and none that merely answered or was quoted', async () => {
  const messages = [
    "Not retrying server a.example because we tried it recently retry_last_ts=1 and we won't check for another retry_interval=7200000ms.",
    'TX [a.example] not ready for retry yet (next retry at 2026-03-01 12:00:00) - dropping transaction for now',
    'Catching up destination a.example with 3 PDUs',
    "{GET-O-1} [b.example] Request failed: GET matrix-federation://b.example/_matrix/federation/v1/query/profile: HttpResponseException('404: Not Found')",
    'TX [c.example] {17} got 200 response',
    `Processed request: "GET /" "${requestFailed('d.example')}"`,
  ]
  const log = await summaryOf(...messages.map((message) => logLine(TIME, message)))
  expect(log.destinations).toMatchObject([
    { server: 'a.example', failures: 0, heldBack: 2, catchUps: 1, retryIntervalMs: 7_200_000 },
  ])
})

it('widens the timeline as the log goes on, and loses no failure', async () => {
  const times = Array.from({ length: 1000 }, (_, n) => new Date(UTC + n * 600_000).toISOString())
  const log = await summaryOf(...times.map((time) => `${time} ${LINE}`))
  expect(log.bucketMs).toBe(3 * 3_600_000)
  expect(log.timeline[1]).toEqual({ at: Date.UTC(2026, 2, 1, 12), cause: 'connect.refused', failures: 18 })
  expect(log.timeline.reduce((sum, { failures }) => sum + failures, 0)).toBe(1000)
  expect(log.destinations[0].timeline).toEqual(log.timeline)
})

it('passes over the rest of a huge line', async () => {
  const log = await summaryOf(logLine(TIME, 'x'.repeat(3_000_000)), LINE)
  expect(log).toMatchObject({ lines: 2, failures: 1 })
})

it.each([
  ["DNSLookupError('no results for hostname lookup: a.example')", 'dns.not-found'],
  ['DNSServerError(<Message id=1 rCode=2>)', 'dns.failure'],
  ["ConnectingCancelledError(HostnameAddress(hostname=b'a.example', port=8448))", 'connect.timeout'],
  ["NoRouteError('No route to host')", 'connect.timeout'],
  ['ResponseNeverReceived:[CancelledError()]', 'http.slow'],
  ["HttpResponseException('522: ')", 'http.bad-gateway'],
  ["HttpResponseException('401: Unauthorized')", 'send.rejected-signature'],
  ["KeyError('x')", null],
])('finds the cause of %s', (error, cause) => {
  expect(causeOfError(error)).toBe(cause)
})
