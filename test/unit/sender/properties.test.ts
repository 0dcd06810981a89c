import fc from 'fast-check'
import { expect, it } from 'vitest'
import { synapseSenderPolicy } from '../../../electron/core/backoff/policy.ts'
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../../shared/basics/time.ts'
import { senderRig, US } from '../../support/sender.ts'

const SERVERS = ['a.test', 'b.test', 'c.test']
const ROOMS = ['!a', '!b', '!c', '!d']

const server = fc.constantFrom(...SERVERS)
const room = fc.constantFrom(...ROOMS)
const count = fc.constantFrom(1, 1, 1, 2, 7, 60, 160, 1100)
const failure = fc.constantFrom(
  { kind: 'failure' },
  { kind: 'overloaded' },
  { kind: 'stated-wait', wait: { ms: 2 * HOUR_MS, source: 'retry-after' } },
)
const step = (kind, fields, weight = 1) => ({ weight, arbitrary: fc.record({ kind: fc.constant(kind), ...fields }) })
const steps = fc.oneof(
  step('send', { room, count }, 5),
  step('remote', { room, server, isFork: fc.boolean() }, 3),
  step('outOfBand', { room }),
  step('edus', { server, count }),
  step('members', { room, servers: fc.subarray(SERVERS) }),
  step('partialState', { room, isOn: fc.boolean() }),
  step('down', { server, failure }, 2),
  step('up', { server }),
  step('inbound', { server }, 2),
  step('restart', {}),
  step('wait', { ms: fc.constantFrom(1, 50, 100, 250, MINUTE_MS, 11 * MINUTE_MS, 3 * HOUR_MS, DAY_MS) }, 5),
)
const scripts = fc.record({
  script: fc.array(steps, { minLength: 20, maxLength: 120, size: 'max' }),
  periodicWakeUp: fc.boolean(),
  settings: fc.record({
    minMs: fc.constantFrom(1000, 10 * MINUTE_MS),
    multiplier: fc.constantFrom(2, 10),
    maxMs: fc.constantFrom(30 * MINUTE_MS, 7 * DAY_MS),
  }),
})

/** Plays a script, then lets every destination recover. It keeps its own account of what the sender did. */
function play({ script, periodicWakeUp, settings }) {
  const seen = { overlaps: 0, duringBackoff: 0, setbacks: 0, longestQueue: 0, runs: [[]] }
  const latest = new Map()
  const rig = senderRig({
    periodicWakeUp,
    policy: synapseSenderPolicy(settings),
    onSend(transaction) {
      if (latest.get(transaction.destination)?.result === null) seen.overlaps++
      if (transaction.at < (rig.store.schedule(transaction.destination)?.nextAttemptAt ?? 0)) seen.duringBackoff++
      latest.set(transaction.destination, transaction)
      seen.runs.at(-1).push(transaction)
    },
  })
  const setPosition = rig.store.setPosition.bind(rig.store)
  rig.store.setPosition = (destination, position) => {
    if (position <= (rig.store.position(destination) ?? 0)) seen.setbacks++
    setPosition(destination, position)
  }

  const parents = new Map()
  const newestOwn = new Map()
  function say(roomId, origin, isFork) {
    const extremities = rig.rooms.forwardExtremities(roomId)
    const after = isFork ? (parents.get(extremities[0]) ?? []) : extremities
    const pdu = rig.say(roomId, origin, { after })
    parents.set(pdu, after)
    if (origin !== US) return
    for (const destination of pdu.servers.slice(1)) newestOwn.set(destination + roomId, { destination, pdu })
  }

  const times = (n, action) => Array.from({ length: n }, action)
  const actions = {
    send: ({ room, count }) => times(count, () => say(room, US, false)),
    remote: ({ room, server, isFork }) => say(room, server, isFork),
    outOfBand: ({ room }) => rig.say(room, US, { outOfBand: true }),
    edus: ({ server, count }) => times(count, () => rig.sender.sendEdu(server, { type: 'm.receipt', content: {} })),
    members: ({ room, servers }) => rig.rooms.setServers(room, [US, ...servers]),
    partialState: ({ room, isOn }) => rig.rooms.setPartialState(room, isOn),
    down: ({ server, failure }) => rig.failures.set(server, failure),
    up: ({ server }) => rig.failures.delete(server),
    inbound: ({ server }) => rig.sender.notifyServerUp(server),
    wait: ({ ms }) => rig.wait(ms),
    restart() {
      // The connections of a process end with it.
      latest.clear()
      seen.runs.push([])
      rig.restart()
    },
  }

  for (const roomId of ROOMS) rig.rooms.setServers(roomId, [US, ...SERVERS])
  for (const next of script) {
    actions[next.kind](next)
    // Only where a queue exists already: asking about one that does not would start it early.
    const statuses = [...latest.keys()].map((destination) => rig.sender.status(destination))
    seen.longestQueue = Math.max(seen.longestQueue, ...statuses.flatMap(({ pdus, edus }) => [pdus, edus]))
  }
  rig.failures.clear()
  if (periodicWakeUp) rig.wait(8 * DAY_MS)
  else for (const destination of SERVERS) rig.sender.notifyServerUp(destination)
  rig.wait(HOUR_MS)
  return { ...seen, rig, parents, newestOwn }
}

const always = (check) =>
  fc.assert(
    fc.property(scripts, (script) => void check(play(script))),
    { numRuns: 150 },
  )
const pdusTo = (destination, transactions) =>
  transactions.flatMap((sent) => (sent.destination === destination && sent.result?.kind === 'success' ? sent.pdus : []))

it('never has two transactions in flight to a destination, or one during its backoff', () => {
  always(({ overlaps, duringBackoff }) => expect([overlaps, duringBackoff]).toEqual([0, 0]))
})

it('never sends an empty transaction, one over the limits, or an event that is not for the destination', () => {
  const isWrong = ({ destination, pdus, edus }) =>
    pdus.length > 50 ||
    edus.length > 100 ||
    pdus.length + edus.length === 0 ||
    pdus.some((pdu) => pdu.outOfBand || !pdu.servers.includes(destination))
  always(({ rig }) => expect(rig.sent.filter(isWrong)).toEqual([]))
})

it('never moves a position back, and keeps its queues bounded', () => {
  always(({ setbacks, longestQueue }) => {
    expect(setbacks).toBe(0)
    expect(longestQueue).toBeLessThanOrEqual(1000)
  })
})

it('delivers none of its own events twice between restarts', () => {
  always(({ runs }) => {
    for (const run of runs) {
      for (const destination of SERVERS) {
        const own = pdusTo(destination, run).filter(({ origin }) => origin === US)
        expect(new Set(own).size).toBe(own.length)
      }
    }
  })
})

it("has delivered every room's newest event, or a successor, after recovery", () => {
  always(({ rig, parents, newestOwn }) => {
    const reachable = new Map(SERVERS.map((destination) => [destination, new Set(pdusTo(destination, rig.sent))]))
    // A set's iteration takes in what is added during it, so this walks every ancestor.
    for (const pdus of reachable.values()) for (const pdu of pdus) parents.get(pdu).forEach((it) => pdus.add(it))
    const missing = [...newestOwn.values()].filter(({ destination, pdu }) => !reachable.get(destination).has(pdu))
    expect(missing).toEqual([])
    expect(rig.store.behind()).toEqual([])
  })
})
