import Sqlite from 'better-sqlite3'
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { homeserverHandlers } from '../../../electron/api/homeservers.ts'
import { pruneHistory } from '../../../electron/core/app/prune-history.ts'
import { destinationHistoryStore } from '../../../electron/core/store/destination-history.ts'
import { destinationStore } from '../../../electron/core/store/destinations.ts'
import { homeserverStore } from '../../../electron/core/store/homeservers.ts'
import { MIGRATIONS } from '../../../electron/core/store/migrations/index.ts'
import {
  recordCleared,
  recordCount,
  recordList,
  recordSome,
  updateDerived,
} from '../../../electron/features/homeserver/destination-sync.ts'
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../../shared/basics/time.ts'
import { testContext } from '../../support/context.ts'
import { fileIn } from '../../support/database.ts'
import { destination, failingDestination } from '../../support/destinations.ts'
import { scratchDir } from '../../support/scratch.ts'

const START = 20_000 * DAY_MS
const minutes = (count) => START + count * MINUTE_MS
const failing = (server, since, fields) => failingDestination(minutes(since), { server, ...fields })
const healthy = (server) => destination({ server })

function setUp(options = {}) {
  const clock = { at: START, now: () => clock.at, after: () => () => undefined }
  const context = testContext({ clock, ...options })
  const api = homeserverHandlers(context)
  let made = 0
  function homeserver(id = undefined) {
    const identity = { realm: 'own', url: `http://${made++}.test`, serverName: 'a.test', userId: null, version: null }
    id ??= context.use(homeserverStore).insert({ ...identity, sshHost: null, installedAt: null }).id
    const admin = { context, id, realm: 'own' }
    const timeline = (edges) => api['timeline.get']({ id, edges })
    const failures = () => api['timeline.began']({ id, from: 0, to: Infinity })
    return {
      admin,
      timeline,
      failures,
      ended: (from, to) =>
        api['timeline.ended']({ id, from: minutes(from), to: minutes(to) }).map(({ server }) => server),
      read(minute, rows) {
        clock.at = minutes(minute)
        recordList(admin, rows)
      },
      counts: (...edges) => timeline(edges.map(minutes)).slots.map((slot) => slot.failing),
      spans: () => failures().map(({ server, from, to, isOpen }) => [server, inMinutes(from), inMinutes(to), isOpen]),
      readings: () => api['timeline.readings']({ id }).map(({ from, to }) => [inMinutes(from), inMinutes(to)]),
    }
  }
  return { clock, context, homeserver }
}

const inMinutes = (at) => (at - START) / MINUTE_MS

describe('the failure timeline', () => {
  it('keeps in the past the destinations that were reset, with no spike at the first reading', () => {
    const { clock, homeserver } = setUp()
    const { admin, read, counts, timeline } = homeserver()
    const rows = Array.from({ length: 78 }, (_, n) => failing(`${n}.test`, -60))
    read(0, [...rows, failing('dead.test', -600)])
    clock.at = minutes(1)
    for (const row of rows) recordCleared(admin, row)
    expect(timeline([0, minutes(9)]).latest).toEqual({ at: minutes(1), failing: 1 })
    read(2, [...rows.map(({ server }) => healthy(server)), failing('dead.test', -600)])
    expect(counts(-700, -600, -60, 0, 2, 3, 4)).toEqual([0, 1, 79, 79, 1])
  })

  it('counts what began and ended, and sets apart what failed throughout', () => {
    const { read, timeline } = setUp().homeserver()
    const lasting = [failing('dead.test', (-40 * DAY_MS) / MINUTE_MS), failing('old.test', -500)]
    read(0, [...lasting, failing('ends.test', -400), failing('brief.test', -1)])
    read(1, [...lasting, failing('ends.test', -400), healthy('brief.test')])
    read(2, [...lasting, healthy('ends.test'), failing('new.test', 2)])

    const { slots, throughout } = timeline([-10, 0, 2, 4].map(minutes))
    expect(slots.map(({ began, ended }) => `+${began} -${ended}`)).toEqual(['+1 -0', '+0 -1', '+1 -1'])
    expect(throughout).toEqual({ failing: 2, longDead: 1 })
    // Zoomed in on a time before it ended, a failure lasts throughout.
    expect(timeline([-10, 0].map(minutes)).throughout).toEqual({ failing: 3, longDead: 1 })
  })

  it('counts an end that was not seen at the reading that showed it, and lists who ended', () => {
    const { read, timeline, ended } = setUp().homeserver()
    read(0, [failing('seen.test', -5), failing('unseen.test', -5), failing('again.test', -5)])
    read(1, [healthy('seen.test'), failing('unseen.test', -5, { retryIntervalMs: HOUR_MS }), failing('again.test', -5)])
    read(90, [healthy('seen.test'), healthy('unseen.test'), failing('again.test', 70)])
    expect(timeline([0, 30, 60, 91].map(minutes)).slots.map((slot) => slot.ended)).toEqual([1, 0, 2])
    expect([ended(0, 30), ended(90, 91)]).toEqual([['seen.test'], ['again.test', 'unseen.test']])
  })

  it('reaches into a gap with the failures that began in it, and includes none that may have ended in it', () => {
    const { read, spans, readings } = setUp().homeserver()
    read(0, [failing('ends.test', -5), failing('lasts.test', -4), failing('again.test', -3), healthy('begins.test')])
    read(1, [failing('ends.test', -5), failing('lasts.test', -4), failing('again.test', -3), healthy('begins.test')])
    read(90, [healthy('ends.test'), failing('lasts.test', -4), failing('again.test', 70), failing('begins.test', 30)])
    expect(readings()).toEqual([
      [0, 1],
      [90, 90],
    ])
    expect(spans()).toEqual([
      ['ends.test', -5, 1, false],
      ['lasts.test', -4, 90, true],
      ['again.test', -3, 1, false],
      ['begins.test', 30, 90, true],
      ['again.test', 70, 90, true],
    ])
  })

  it('does not take one destination, read alone a day later, for a reading of all', () => {
    const { clock, homeserver } = setUp()
    const { admin, read, readings } = homeserver()
    read(0, [failing('b.test', -5), healthy('c.test')])
    clock.at += DAY_MS
    recordSome(admin, [healthy('c.test')])
    expect(readings()).toEqual([[0, 0]])
  })

  it('forgets only what ended before the retention, and calls that time unseen', () => {
    const { context, homeserver } = setUp()
    const { read, spans, readings } = homeserver()
    const late = (100 * DAY_MS) / MINUTE_MS
    read(0, [failing('ended.test', -5), failing('dead.test', -4)])
    read(late, [failing('dead.test', -4)])
    pruneHistory(context)
    expect(spans()).toEqual([['dead.test', -4, late, true]])
    expect(readings()).toEqual([[late, late]])
  })

  it("is rebuilt from an older database's changes", () => {
    const dataDir = scratchDir()
    const old = new Sqlite(fileIn(dataDir))
    old.exec(`${MIGRATIONS.slice(0, 4).join('')} PRAGMA user_version = 4;
      INSERT INTO homeservers (id, realm, url, server_name, polled_at) VALUES (1, 'own', 'u', 'a.test', ${minutes(301)});
      INSERT INTO destinations VALUES (1, 'twice.test', ${minutes(250)}, ${minutes(250)}, 600000, NULL, NULL, 1);
      INSERT INTO resets VALUES (1, 1, 'reset.test', ${minutes(100)}, 600000, NULL, 'recovered')`)
    const changes = [
      ['reset.test', 0, -50],
      ['twice.test', 0, -40],
      ['dropped.test', 0, -30],
      ['twice.test', 1, -40],
      ['reset.test', 100, null],
      ['twice.test', 300, 250],
    ]
    for (const [server, at, since] of changes) {
      const backoff = since === null ? [null, null, 0] : [minutes(since), minutes(at - 1), 600_000]
      old.prepare('INSERT INTO backoff_changes VALUES (1, ?, ?, ?, ?, ?)').run(server, minutes(at), ...backoff)
    }
    old.close()

    const { spans, readings, read } = setUp({ dataDir }).homeserver(1)
    expect(readings().flat()).toEqual([0, 1, 100, 100, 300, 301])
    read(302, [failing('twice.test', 250)])
    expect(spans()).toEqual([
      ['reset.test', -50, 100, false],
      ['twice.test', -40, 100, false],
      ['dropped.test', -30, 0, false],
      ['twice.test', 250, 302, true],
    ])
  })
})

it('totals the undelivered rooms as the heading does, with failing destinations that have no position', () => {
  const { context, homeserver } = setUp()
  const { admin, read } = homeserver()
  const rows = [failing('behind.test', -5, { position: 5 }), failing('never-reached.test', -5), healthy('idle.test')]
  read(0, rows)
  for (const row of rows) recordCount(admin, row, [4, 6, 7])
  updateDerived(admin)
  expect(context.use(destinationHistoryStore).totals(admin.id).at(-1).roomsOwed).toBe(2 + 3)
})

describe('whatever happens later', () => {
  const server = fc.constantFrom('a.test', 'b.test', 'c.test')
  const kind = fc.constantFrom('fail', 'fail', 'recover', 'vanish', 'read', 'read', 'read-one', 'miss', 'reset')
  const afterMs = fc.constantFrom(1000, 30_000, 2 * MINUTE_MS, 3 * MINUTE_MS, HOUR_MS)
  const history = fc.array(fc.record({ kind, server, afterMs }), { minLength: 10, maxLength: 40 })

  /** Plays a history on a table like Synapse's, and returns the failures that Fedlens was shown at each step. */
  function player({ context, clock }, admin, { skewMs, isDated }) {
    const table = new Map()
    const show = (rows, record) => {
      record(admin, rows)
      return rows.filter((row) => row.retryIntervalMs > 0)
    }
    const acts = {
      fail(name) {
        const row = table.get(name)
        const at = clock.at + skewMs
        const first = failingDestination(at, { server: name, failingSince: isDated ? at : null })
        table.set(name, row?.retryIntervalMs ? { ...row, lastFailureAt: at } : first)
      },
      recover: (name) => void table.set(name, healthy(name)),
      vanish: (name) => void table.delete(name),
      read: () => show([...table.values()], recordList),
      miss: (name) =>
        show(
          [...table.values()].filter((row) => row.server !== name),
          recordList,
        ),
      'read-one': (name) =>
        table.has(name) ? show([table.get(name)], recordSome) : context.use(destinationStore).delete(admin.id, [name]),
      reset(name) {
        const row = table.get(name)
        if (!row?.retryIntervalMs) return []
        return show([row], () => {
          recordSome(admin, [row])
          recordCleared(admin, row)
          table.set(name, healthy(name))
        })
      },
    }
    return (step) => {
      clock.at += step.afterMs
      return acts[step.kind](step.server) ?? []
    }
  }

  /** By one failure, or by several with no time between them. */
  function covers(failures, { server, from, to }) {
    const own = failures.filter((one) => one.server === server)
    return own.reduce((next, one) => (one.from <= next ? Math.max(next, one.to + 1) : next), from) > to
  }

  it('no known failure leaves the timeline, and none is counted twice', () => {
    const world = setUp()
    const edges = Array.from({ length: 90 }, (_, n) => minutes(n ** 3 / 250 - 10))
    const variations = fc.record({
      skewMs: fc.constantFrom(0, 0, -5 * MINUTE_MS, 5 * MINUTE_MS),
      isDated: fc.boolean(),
    })
    fc.assert(
      fc.property(history, variations, (steps, { skewMs, isDated }) => {
        world.clock.at = START
        const { admin, failures, timeline } = world.homeserver()
        const play = player(world, admin, { skewMs, isDated })
        let before = { failures: [], slots: [] }
        for (const step of steps) {
          const shown = play(step)
          const after = { failures: failures(), slots: timeline(edges).slots }
          expect(before.failures.filter((one) => !covers(after.failures, one))).toEqual([])
          expect(before.slots.filter((slot, n) => !(after.slots[n]?.failing >= slot.failing))).toEqual([])
          expect(before.slots.filter((slot, n) => !(after.slots[n]?.began >= slot.began))).toEqual([])
          expect(after.slots.filter((slot) => slot.failing > 3)).toEqual([])
          for (const { server, failingSince } of shown) {
            const from = isDated && skewMs === 0 ? failingSince : world.clock.at
            expect(covers(after.failures, { server, from, to: world.clock.at })).toBe(true)
          }
          before = after
        }
      }),
      { numRuns: 100 },
    )
  })
})
