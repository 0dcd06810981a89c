import { Readable } from 'node:stream'
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { LIMITS, MB } from '../../../electron/core/files/limits.ts'
import { readInput } from '../../../electron/features/inputs/read-file.ts'
import { exportSweep, writeCsv } from '../../../electron/features/recordings/export.ts'
import { storeRecording } from '../../../electron/features/recordings/import.ts'
import { readRecording } from '../../../electron/features/recordings/read.ts'
import { writeRecording } from '../../../electron/features/recordings/write.ts'
import { Realm } from '../../../shared/app/realm.ts'
import { Verdict } from '../../../shared/check/result.ts'
import { AttemptOutcome, Step, Via } from '../../../shared/history/attempt.ts'
import { RetrySource } from '../../../shared/history/schedule.ts'
import { testContext } from '../../support/context.ts'
import { madeUp, recordingOf, reportOf, STARTED_AT } from '../../support/recordings.ts'

function bytesOf(pieces, chunkLength = 65_536) {
  const whole = Buffer.from([...pieces].join(''))
  const count = Math.ceil(whole.length / chunkLength)
  return Readable.from(Array.from({ length: count }, (_, n) => whole.subarray(n * chunkLength, (n + 1) * chunkLength)))
}

const record = (model) => fc.record(model, { noNullPrototype: true })
const oneOf = ({ options }) => fc.constantFrom(...options)
const orNull = (arbitrary) => fc.option(arbitrary, { freq: 4 })
const time = fc.oneof(fc.integer({ min: 0, max: Date.UTC(9999, 0) }), fc.double({ min: 1, max: 2e12, noNaN: true }))

/** A server chooses some of this text, and may make it look like another kind of file. */
const text = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.constantFrom(
    '2026-01-15 12:00:00,000 - synapse.http.matrixfederationclient - 755 - INFO - sender-1 - Request failed',
    'ERROR conduwuit_service::sending: no',
    '"GET /_matrix HTTP/1.1" 502',
    '\ned25519 a_abcd Qm9vdGhpc0lzTm90QVJlYWxTaWduaW5nS2V5MDEyMzQ\n',
    ';server;retry_interval;',
    '[ RECORD 1 ] server | a.test',
    '=", \\',
  ),
)

/** Mostly short, and now and then longer than any budget for one record. */
const listOf = (element) =>
  fc.oneof(
    { weight: 12, arbitrary: fc.array(element, { maxLength: 4 }) },
    fc.tuple(element, fc.integer({ min: 300, max: 2500 })).map(([one, length]) => Array(length).fill(one)),
  )

const retry = { intervalMs: fc.nat(604_800_000), nextAttemptAt: time, failures: fc.nat(), source: oneOf(RetrySource) }
const span = { startedAt: time, finishedAt: time }
const finding = { code: text, message: text }

const attempt = record({
  ...span,
  outcome: oneOf(AttemptOutcome),
  cause: orNull(text),
  detail: text,
  endpoint: orNull(record({ address: text, port: fc.nat(65_535), host: text, tlsName: text, via: oneOf(Via) })),
  software: orNull(record({ name: text, version: text })),
  steps: listOf(record({ ...span, name: oneOf(Step.shape.name), status: oneOf(Step.shape.status), detail: text })),
  retry: orNull(record(retry)),
  assessment: orNull(
    record({ verdict: oneOf(Verdict), problems: listOf(record({ ...finding, severity: fc.constant('error') })) }),
  ),
})

const sweepsOf = (server, minLength) =>
  record({
    sweep: record({
      name: text.map((name) => `A ${name}`),
      realm: oneOf(Realm),
      status: fc.constantFrom('finished', 'cancelled', 'interrupted'),
      order: fc.constantFrom('hints', 'listed'),
      deep: fc.boolean(),
      origin: orNull(fc.domain()),
      startedAt: time,
      finishedAt: orNull(time),
      stops: orNull(listOf(record({ from: time, to: time, guessed: fc.boolean() }))),
    }),
    notices: listOf(text),
    network: record({
      findings: listOf(record(finding)),
      pace: listOf(record({ at: time, starts: fc.nat() })),
      pauses: listOf(record({ ...finding, from: time, to: orNull(time) })),
    }),
    destinations: fc.uniqueArray(
      record({
        server,
        hintMs: fc.oneof(fc.nat(), fc.constantFrom(0, 0.4, 2 ** 62, Number.MAX_VALUE)),
        deferred: fc.boolean(),
        schedule: orNull(
          record({ ...retry, failingSince: orNull(time), statedUntil: orNull(time), manualRetryUsed: fc.boolean() }),
        ),
        attempt: orNull(attempt),
      }),
      { selector: (destination) => destination.server, minLength, maxLength: 4 },
    ),
  }).map(({ sweep, destinations, ...rest }) => ({
    ...rest,
    sweep: { ...sweep, total: destinations.length },
    destinations: destinations.map((destination, listed) => ({ ...destination, listed })),
  }))

const serverName = fc.oneof(
  fc.domain(),
  fc.domain().map((host) => `${host}:8448`),
  fc.constantFrom('192.0.2.1', '[2001:db8::1]:8448', 'localhost', 'synapse', 'server'),
)

describe('whatever Fedlens exports, it opens', () => {
  it('as a recording, with every value', async () => {
    const context = testContext()
    // A homeserver's own list may contain anything as a name.
    const server = fc.oneof(serverName, fc.string({ unit: 'binary', minLength: 1 }), fc.constant('x'.repeat(1001)))
    await fc.assert(
      fc.asyncProperty(sweepsOf(server, 0), fc.integer({ min: 500, max: 70_000 }), async (recording, chunkLength) => {
        const { id } = storeRecording(context, recording)
        expect(await readRecording(bytesOf(exportSweep(context, id, 'recording'), chunkLength))).toEqual(recording)
      }),
      { numRuns: 60, endOnFailure: true },
    )
  })

  it.each(['csv', 'hints'])('as %s, with every server', async (format) => {
    const context = testContext()
    await fc.assert(
      fc.asyncProperty(sweepsOf(serverName, 1), async (recording) => {
        const { id } = storeRecording(context, recording)
        const { targets, notices } = await readInput({ bytes: bytesOf(exportSweep(context, id, format)) }, STARTED_AT)
        expect(targets.map(({ server }) => server)).toEqual(recording.destinations.map(({ server }) => server))
        expect(notices).toEqual([])
      }),
      { numRuns: 60, endOnFailure: true },
    )
  })

  it('with a pace of one server a second, for the most servers', async () => {
    const pace = Array.from({ length: LIMITS.servers }, (_, second) => ({ at: STARTED_AT + second * 1000, starts: 1 }))
    const recording = { ...recordingOf([madeUp('a.test')]), network: { findings: [], pace, pauses: [] } }
    expect((await readRecording(bytesOf(writeRecording(recording)))).network.pace).toHaveLength(LIMITS.servers)
  })

  it('with a text that is too long once it is escaped', async () => {
    const recording = { ...recordingOf([madeUp('a.test')]), notices: ['x'.repeat(MB - 2), 'é'.repeat(MB / 2)] }
    const [plain, escaped] = (await readRecording(bytesOf(writeRecording(recording)))).notices
    expect([plain.length, /^é{100000,}…$/.test(escaped)]).toEqual([MB - 2, true])
  })

  it('as CSV that is larger than any other table may be', async () => {
    const bytes = bytesOf([writeCsv(reportOf([madeUp('a.test')]))])
    expect(await readInput({ bytes, size: LIMITS.servers * 1000 }, STARTED_AT)).toMatchObject({ format: 'table' })
  })
})

describe('a sweep beyond the limits of a recording', () => {
  const drain = (pieces) => pieces.forEach(() => undefined)
  const one = recordingOf([madeUp('a.test')])

  it.each([
    ['servers', { ...one, destinations: Array(LIMITS.servers + 1).fill(one.destinations[0]) }, '200,000 servers'],
    ['notices', { ...one, notices: Array(LIMITS.entries + 1).fill('') }, '2,000,000'],
    ['a nameless server', recordingOf([madeUp('')]), 'destinations.0.server'],
    ['a time before 1970', recordingOf([madeUp('a.test')], { startedAt: -1 }), 'sweep.startedAt'],
  ])('is not exported as one: %s', (_, recording, cause) => {
    expect(() => drain(writeRecording(recording))).toThrow(cause)
  })
})
