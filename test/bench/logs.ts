import { closeSync, openSync, rmSync, writeSync } from 'node:fs'
import path from 'node:path'
import { scratchDir } from '../support/scratch.ts'
import { fedlens, median, repeat, row, runNode } from './measure.ts'

const ERRORS = [
  "ConnectionRefusedError('Connection refused')",
  "DNSLookupError('no results for hostname lookup: SERVER')",
  "HttpResponseException('502: Bad Gateway')",
  "ResponseNeverReceived:[Error([('SSL routines', '', 'certificate verify failed')])]",
  'ResponseNeverReceived:[CancelledError()]',
]
const CLIENT = 'synapse.http.matrixfederationclient'
const USAGE = 'Processed request: 0.004sec/0.000sec (0.003sec, 0.000sec) (0.000sec/0.000sec/0) 254B 200'

const access = (requester, request, agent) => (n, server) => [
  'synapse.access.http.8008',
  `${request.split(' ')[0]}-${n}`,
  `192.0.2.7 - 8008 - {${requester(server)}} ${USAGE} "${request}${n} HTTP/1.1" "${agent}" [0 dbevts]`,
]
const sync = access(() => '@me:own.test', 'GET /_matrix/client/v3/sync?timeout=30000&since=s', 'Element/1.11')
const received = access((server) => server, 'PUT /_matrix/federation/v1/send/', 'Synapse/1.163.2')
const sending = (logger, message) => (n, server) => [
  logger,
  `federation_transaction_transmission_loop-${n}`,
  message(n, server),
]
const url = (n, server) => `PUT matrix-federation://${server}/_matrix/federation/v1/send/${n}`
const errorOf = (server) => ERRORS[parseInt(server.slice(1)) % ERRORS.length].replace('SERVER', server)
const failed = sending(
  CLIENT,
  (n, server) => `{PUT-O-${n}} [${server}] Request failed: ${url(n, server)}: ${errorOf(server)}`,
)
const completed = sending(
  CLIENT,
  (n, server) => `{PUT-O-${n}} [${server}] Completed request: 200 OK in 0.04 secs, got 11 bytes - ${url(n, server)}`,
)
const transaction = (words) =>
  sending('synapse.federation.sender.transaction_manager', (n, server) => `TX [${server}] {${n}} ${words}`)
const txn = (n, server) => [
  'synapse.federation.transport.server.federation',
  `PUT-${n}`,
  `Received txn ${n} from ${server}. (PDUs: 0, EDUs: 1)`,
]
const chore = (n) => [
  'synapse.storage.databases.main.event_push_actions',
  `rotate_notifs-${n}`,
  `Rotating notifications up to: ${n}`,
]

/** Each is ten lines, over and over. */
const MIXES = {
  'mostly clients': [...Array(9).fill(sync), failed],
  'mostly federation': [
    sync,
    sync,
    chore,
    txn,
    received,
    transaction('Sending transaction [1], (PDUs: 1, EDUs: 0)'),
    completed,
    transaction('got 200 response'),
    chore,
    failed,
  ],
}

/** A log of twenty lines a second, with failures at `servers` destinations, and as many others that work. */
function writeLog(mix, bytes, servers) {
  const file = path.join(scratchDir(), 'homeserver.log')
  const output = openSync(file, 'w')
  for (let [n, written] = [0, 0]; written < bytes;) {
    const lines = Array.from({ length: 1000 }, () => {
      const [make, round] = [mix[n % mix.length], Math.floor(n++ / mix.length)]
      const [logger, request, message] = make(n, `${make === failed ? 'd' : 'w'}${(round * 7919) % servers}.test`)
      const time = new Date(Date.UTC(2026, 2, 1) + n * 50)
        .toISOString()
        .replace('T', ' ')
        .replace(/\.(\d+)Z/, ',$1')
      return `${time} - ${logger} - 838 - INFO - ${request} - ${message}\n`
    })
    written += writeSync(output, lines.join(''))
  }
  closeSync(output)
  return file
}

/** Nothing but failures, about five at each destination. */
export const writeFailures = (servers) => writeLog([failed], servers * 5 * 300, servers)

export async function logs({ size, rounds, baseline, isSmoke }) {
  const megabytes = size / 10
  const read = (file, program = fedlens) => runNode([program, 'log', file, '--json'])
  const seconds = (runs) => `${(median(runs.map(({ cpuMs }) => cpuMs)) / 1000).toFixed(1)} s`
  const rows = []
  for (const [name, mix] of Object.entries(MIXES).slice(isSmoke ? 1 : 0)) {
    const [whole, quarter] = [1, 4].map((parts) => writeLog(mix, (megabytes * 1.024 * 2 ** 20) / parts, size))
    const results = await repeat(rounds, async () => ({
      now: await read(whole),
      part: await read(quarter),
      before: baseline && (await read(whole, path.join(baseline, 'bin/fedlens.cjs'))),
    }))
    const runsOf = (kind) => results.map((result) => result[kind])
    const against = (kind, times) => results.map((result) => result.now.cpuMs / (times * result[kind].cpuMs))
    const note = (kind) => `${seconds(runsOf('now'))} against ${seconds(runsOf(kind))}`
    rows.push(
      row(
        `Peak memory, reading a log of ${name}`,
        runsOf('now').map(({ peakMb }) => peakMb),
        { limit: 300, unit: ' MB', worst: true, note: `${megabytes} MB` },
      ),
      row('CPU per byte of that log, against its first quarter', against('part', 4), {
        limit: 1.1,
        unit: '×',
        note: note('part'),
      }),
      ...(baseline
        ? [
            row('CPU for that log, against the baseline', against('before', 1), {
              limit: 1.5,
              unit: '×',
              note: note('before'),
            }),
          ]
        : []),
    )
    for (const file of [whole, quarter]) rmSync(file)
  }
  return rows
}
