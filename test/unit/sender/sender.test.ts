import { describe, expect, it } from 'vitest'
import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from '../../../shared/basics/time.ts'
import { LATENCY_MS, senderRig, US } from '../../support/sender.ts'

const B = 'b.test'
const C = 'c.test'
const FAILURE = { kind: 'failure' }

function inRoom(options) {
  const rig = senderRig(options)
  rig.rooms.setServers('!a', [US, B])
  return rig
}

function backedOff(options) {
  const rig = inRoom(options)
  rig.failures.set(B, FAILURE)
  const first = rig.say('!a')
  rig.wait(LATENCY_MS)
  return { ...rig, first }
}

describe('sending', () => {
  it("sends its own events, but not other servers' or out-of-band ones", () => {
    const rig = inRoom()
    rig.say('!a', C)
    rig.say('!a', US, { outOfBand: true })
    const own = rig.say('!a')
    rig.wait(SECOND_MS)
    expect(rig.sent).toMatchObject([{ destination: B, pdus: [own] }])
    expect(rig.store.position(B)).toBe(own.streamOrdering)
  })

  it('sends to the servers that were in the room at the event', () => {
    const rig = inRoom()
    const early = rig.rooms.append('!a', US)
    rig.rooms.setServers('!a', [US, C])
    rig.sender.notifyNewEvent(early)
    const late = rig.say('!a')
    expect(rig.sent).toMatchObject([
      { destination: B, pdus: [early] },
      { destination: C, pdus: [late] },
    ])
  })

  it('batches what arrives during a transaction, 50 PDUs and 100 EDUs at a time', () => {
    const rig = inRoom()
    for (let n = 0; n < 121; n++) rig.say('!a')
    for (let n = 0; n < 150; n++) rig.sender.sendEdu(B, { type: 'm.receipt', content: n })
    rig.wait(SECOND_MS)
    expect(rig.sent.map(({ pdus, edus }) => `${pdus.length}+${edus.length}`)).toEqual([
      '1+0',
      '50+100',
      '50+50',
      '20+0',
    ])
    expect(new Set(rig.sent.map(({ id }) => id)).size).toBe(4)
  })

  it('replaces a queued EDU of the same key, and keeps one that replaced an EDU in flight', () => {
    const rig = inRoom()
    for (const content of [1, 2, 3]) rig.sender.sendEdu(B, { type: 'm.typing', key: '!a', content })
    rig.wait(SECOND_MS)
    expect(rig.sent.map(({ edus }) => edus.map(({ content }) => content))).toEqual([[1], [3]])
  })
})

describe('backoff', () => {
  it('makes no attempt during backoff, and none on a timer', () => {
    const rig = backedOff()
    rig.wait(9 * MINUTE_MS)
    rig.say('!a')
    rig.wait(7 * DAY_MS)
    expect(rig.sent).toHaveLength(1)
  })

  it('sends the whole queue with the first event after the backoff', () => {
    const rig = backedOff()
    rig.failures.clear()
    rig.wait(10 * MINUTE_MS)
    const second = rig.say('!a')
    rig.wait(SECOND_MS)
    expect(rig.delivered()).toMatchObject([{ pdus: [rig.first, second] }])
    expect(rig.store.schedule(B)).toBeNull()
  })

  it('clears the backoff and sends at once on an inbound request', () => {
    const rig = backedOff()
    rig.sender.notifyServerUp(B)
    expect(rig.store.schedule(B)).toBeNull()
    expect(rig.sent[1]).toMatchObject({ at: LATENCY_MS, pdus: [rig.first] })
  })

  it('seeds the first interval with a hint', () => {
    expect(backedOff({ hintMs: () => DAY_MS }).store.schedule(B)).toMatchObject({ intervalMs: DAY_MS, source: 'hint' })
  })

  it('pauses when a healthy server asks for it, and keeps the rest queued', () => {
    const rig = inRoom()
    rig.failures.set(B, { kind: 'success', floorMs: MINUTE_MS })
    rig.say('!a')
    rig.say('!a')
    rig.wait(SECOND_MS)
    expect(rig.sent).toHaveLength(1)
    expect(rig.sender.status(B).pdus).toBe(1)
  })

  it('empties the queues and enters catch-up once the interval passes an hour, not at it', () => {
    const statusAfter = (intervalMs) => {
      const rig = inRoom({ hintMs: () => intervalMs })
      rig.failures.set(B, FAILURE)
      rig.say('!a')
      rig.sender.sendEdu(B, { type: 'm.presence', content: 1 })
      rig.wait(SECOND_MS)
      rig.say('!a')
      rig.sender.sendEdu(B, { type: 'm.presence', content: 2 })
      return rig.sender.status(B)
    }
    expect(statusAfter(HOUR_MS)).toMatchObject({ catchingUp: false, pdus: 2, edus: 2 })
    expect(statusAfter(HOUR_MS + 1)).toMatchObject({ catchingUp: true, pdus: 0, edus: 0 })
  })
})

describe('the periodic wake-up', () => {
  it('wakes those that are behind and due, on the minute and five seconds apart', () => {
    const rig = senderRig({ periodicWakeUp: true })
    rig.rooms.setServers('!a', [US, C, B])
    rig.failures.set(B, FAILURE).set(C, FAILURE)
    rig.say('!a')
    rig.wait(SECOND_MS)
    rig.failures.clear()
    rig.wait(DAY_MS)
    expect(rig.delivered()).toMatchObject([
      { destination: B, at: 11 * MINUTE_MS },
      { destination: C, at: 11 * MINUTE_MS + 5 * SECOND_MS },
    ])
  })

  it('finds what was undelivered before a restart', () => {
    const rig = inRoom({ periodicWakeUp: true })
    rig.say('!a')
    rig.restart()
    rig.wait(SECOND_MS)
    expect(rig.sent).toHaveLength(2)
    expect(rig.store.behind()).toEqual([])
  })

  it('ends with the sender', () => {
    const rig = backedOff({ periodicWakeUp: true })
    rig.sender.stop()
    rig.wait(DAY_MS)
    expect(rig.sent).toHaveLength(1)
  })
})
