import { expect, it, vi } from 'vitest'
import { HOUR_MS, MINUTE_MS, SECOND_MS } from '../../../shared/basics/time.ts'
import { LATENCY_MS, senderRig, US } from '../../support/sender.ts'

const B = 'b.test'
const C = 'c.test'

/** B is deep in an outage, with one undelivered event in each room. */
function outage(...roomIds) {
  const rig = senderRig({ hintMs: () => 2 * HOUR_MS })
  rig.failures.set(B, { kind: 'failure' })
  for (const roomId of roomIds) rig.rooms.setServers(roomId, [US, B, C])
  rig.say(roomIds[0])
  rig.wait(SECOND_MS)
  const undelivered = roomIds.map((roomId) => rig.say(roomId))
  const comeBack = () => {
    rig.failures.clear()
    rig.sender.notifyServerUp(B)
  }
  const received = () => {
    rig.wait(MINUTE_MS)
    return rig.delivered().flatMap(({ destination, pdus }) => (destination === B ? [pdus] : []))
  }
  return Object.assign(rig, { undelivered, comeBack, received })
}

it("sends each room's newest event in a transaction of its own, oldest first", () => {
  const rig = outage('!a', '!b', '!c')
  const newer = rig.say('!a')
  rig.comeBack()
  expect(rig.received()).toEqual([[rig.undelivered[1]], [rig.undelivered[2]], [newer]])
  expect(rig.sender.status(B).catchingUp).toBe(false)
})

it('reads 50 rooms a round', () => {
  const rig = outage(...Array.from({ length: 120 }, (_, n) => `!${n}`))
  const undelivered = vi.spyOn(rig.store, 'undelivered')
  rig.comeBack()
  expect(rig.received().flat()).toEqual(rig.undelivered)
  expect(undelivered.mock.results.map(({ value }) => value.length)).toEqual([50, 50, 20, 0])
})

it('sends forward extremities in place of the undelivered PDU, and advances by the undelivered one', () => {
  const rig = outage('!a')
  const forks = [rig.say('!a', C), rig.say('!a', C, { after: rig.undelivered })]
  rig.comeBack()
  expect(rig.received()).toEqual([forks])
  expect(rig.store.position(B)).toBe(rig.undelivered[0].streamOrdering)
})

it('sends the undelivered PDU where the destination may see no extremity', () => {
  const rig = outage('!a')
  rig.rooms.setServers('!a', [US, C])
  rig.say('!a', C)
  rig.comeBack()
  expect(rig.received()).toEqual([rig.undelivered])
})

it('keeps the undelivered PDU where only a branch that does not follow it may be seen', () => {
  const rig = outage('!a')
  const branch = rig.say('!a', C, { after: [] })
  rig.rooms.setServers('!a', [US, C])
  rig.say('!a', C, { after: rig.undelivered })
  rig.comeBack()
  expect(rig.received()).toEqual([[rig.undelivered[0], branch]])
})

it('stays within 50 PDUs in a room with more extremities than that', () => {
  const rig = outage('!a')
  for (let n = 0; n < 70; n++) rig.say('!a', C, { after: rig.undelivered })
  rig.comeBack()
  expect(rig.received().map((pdus) => pdus.length)).toEqual([50])
})

it('never substitutes extremities in a partial-state room', () => {
  const rig = outage('!a')
  rig.rooms.setPartialState('!a', true)
  rig.say('!a', C)
  rig.comeBack()
  expect(rig.received()).toEqual([rig.undelivered])
})

it('neither loses nor repeats what arrives during catch-up, then sends normally', () => {
  const rig = outage('!a', '!b', '!c')
  rig.comeBack()
  const meanwhile = [rig.say('!b'), rig.say('!a')]
  rig.wait(10 * LATENCY_MS)
  const after = [rig.say('!a'), rig.say('!a'), rig.say('!b')]
  expect(rig.received()).toEqual([
    [rig.undelivered[0]],
    [rig.undelivered[2]],
    [meanwhile[0]],
    [meanwhile[1]],
    [after[0]],
    [after[1], after[2]],
  ])
})

it('resumes where it failed', () => {
  const rig = outage('!a', '!b', '!c')
  rig.comeBack()
  rig.wait(LATENCY_MS)
  rig.failures.set(B, { kind: 'overloaded' })
  rig.wait(SECOND_MS)
  rig.comeBack()
  expect(rig.received().flat()).toEqual(rig.undelivered)
})

it('catches up after a restart, before anything new', () => {
  const rig = senderRig()
  for (const roomId of ['!a', '!b', '!c']) rig.rooms.setServers(roomId, [US, B])
  rig.say('!a')
  rig.wait(SECOND_MS)
  rig.say('!a')
  const lostWithTheQueue = rig.say('!b')
  const newest = rig.say('!a')
  rig.restart()
  const fresh = rig.say('!c')
  rig.wait(SECOND_MS)
  expect(rig.sent.slice(2).map(({ pdus }) => pdus)).toEqual([[lostWithTheQueue], [newest], [fresh]])
})
