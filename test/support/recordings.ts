import { writeFileSync } from 'node:fs'
import path from 'node:path'
import { writeRecording } from '../../electron/features/recordings/write.ts'
import { DAY_MS, HOUR_MS } from '../../shared/basics/time.ts'
import { assessedFields, countOutcomes, phaseStarts } from '../../shared/sweep/sweep.ts'
import { scratchDir } from './scratch.ts'

export const STARTED_AT = Date.UTC(2026, 0, 15, 12)

/** A recording of four servers in format 1, as Fedlens 0.1.0 wrote it. */
export const FORMAT_1_RECORDING = path.join(import.meta.dirname, '../fixtures/format-1/recording.fedlens.json')

/**
 * One server of a made-up sweep. `times` is when it began to resolve, to connect and to send, and when it ended, in
 * milliseconds after the sweep's start; null is a step that it did not get to. Without `times` it was never tried.
 */
export function madeUp(server, { times = null, cause = null, hintMs = 0, deferred = false, software = null } = {}) {
  const retry = {
    intervalMs: hintMs || 300_000,
    nextAttemptAt: STARTED_AT + DAY_MS,
    failures: 1,
    source: hintMs ? 'hint' : 'grace',
  }
  const schedule = deferred
    ? { ...retry, failingSince: STARTED_AT - DAY_MS, statedUntil: null, manualRetryUsed: false }
    : null
  if (!times) return { server, hintMs, deferred, schedule, attempt: null }

  const [startedAt, , , finishedAt] = times.map((ms) => STARTED_AT + ms)
  const steps = ['addresses', 'connect', 'version'].flatMap((name, index) => {
    if (times[index] === null) return []
    const endMs = times.slice(index + 1).find((ms) => ms !== null)
    return [{ name, startedAt: STARTED_AT + times[index], finishedAt: STARTED_AT + endMs, status: 'ok', detail: '' }]
  })
  const outcome = cause === null ? 'reachable' : cause === 'http.rate-limited' ? 'throttled' : 'unreachable'
  const attempt = {
    startedAt,
    finishedAt,
    outcome,
    cause,
    detail: '',
    endpoint: null,
    software,
    steps,
    retry: cause && retry,
  }
  return { server, hintMs, deferred, schedule, attempt }
}

export function recordingOf(servers, sweep = {}) {
  const finishedAt = servers.reduce((last, { attempt }) => Math.max(last, attempt?.finishedAt ?? 0), STARTED_AT)
  const heading = { name: 'Made up', realm: 'own', order: 'hints', origin: null, status: 'finished' }
  return {
    sweep: { ...heading, startedAt: STARTED_AT, finishedAt, total: servers.length, ...sweep },
    notices: [],
    destinations: servers.map((server, listed) => ({ listed, ...server })),
  }
}

/** What `sweeps.get` gives for these servers, without a database. */
export function reportOf(servers, sweep = {}) {
  const destinations = servers.map(({ server, hintMs, deferred, schedule, attempt }, order) => ({
    server,
    order,
    listed: order,
    hintMs,
    outcome: attempt?.outcome ?? (deferred ? 'deferred' : 'not-tried'),
    cause: attempt?.cause ?? null,
    lastCause: null,
    detail: '',
    attemptedAt: attempt?.startedAt ?? null,
    ...phaseStarts(attempt?.steps ?? []),
    finishedAt: attempt?.finishedAt ?? null,
    software: attempt?.software ?? null,
    retry: attempt?.retry ?? schedule,
    ...assessedFields(attempt?.assessment ?? null),
  }))
  return {
    sweep: {
      id: 1,
      imported: true,
      rerunOf: null,
      deep: false,
      counts: countOutcomes(destinations),
      ...recordingOf(servers, sweep).sweep,
    },
    notices: [],
    destinations,
  }
}

const CAUSES = ['dns.not-found', 'connect.refused', 'connect.timeout', 'tls.expired', 'http.bad-gateway']

/** A made-up room of any size, started at 300 a second in hint order, for drawing and sorting. 40% is alive. */
export function largeRoom(size) {
  return Array.from({ length: size }, (_, order) => {
    const scramble = Math.imul(order + 1, 2654435761) >>> 0
    const hintMs = [0, 0, 0, 0, 0, HOUR_MS, DAY_MS, 7 * DAY_MS, 7 * DAY_MS, 7 * DAY_MS][Math.floor((10 * order) / size)]
    const cause = scramble % 100 < (hintMs ? 2 : 78) ? null : CAUSES[(scramble >>> 8) % CAUSES.length]
    const start = Math.floor((order * 10) / 3)
    const end = start + (cause === 'connect.timeout' ? 10_000 : 200 + (scramble % 500))
    const software = cause ? null : { name: 'Synapse', version: `1.${150 + (scramble % 13)}.0` }
    const times = [start, start + 80, cause ? null : start + 150, end]
    return madeUp(`${scramble.toString(36)}.example`, { times, cause, hintMs, software })
  })
}

/** Returns the file's path. */
export function saveRecording(recording) {
  const file = path.join(scratchDir(), 'sweep.fedlens.json')
  writeFileSync(file, [...writeRecording(recording)].join(''))
  return file
}
