import { describe, expect, it } from 'vitest'
import { serverPageStatus } from '../../../renderer/screens/server/status.ts'
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../../shared/basics/time.ts'
import { counted, NOW } from '../../support/destinations.ts'

const ago = (minutes) => NOW - minutes * MINUTE_MS
const attempt = (outcome, minutes, cause = null) => ({
  outcome,
  cause,
  startedAt: ago(minutes),
  finishedAt: ago(minutes),
})
const [passed, failed] = [
  (minutes) => attempt('reachable', minutes),
  (minutes) => attempt('unreachable', minutes, 'tls.expired'),
]
const green = (minutes) => ({
  verdict: 'ok',
  summary: 'Green.',
  capabilities: { messages: 'ok' },
  finishedAt: ago(minutes),
})
const red = (minutes) => ({
  verdict: 'failing',
  summary: 'Red.',
  capabilities: { messages: 'broken' },
  finishedAt: ago(minutes),
})
const broken = (code, side) => ({
  ...red(1),
  summary: 'Broken.',
  findings: [{ code, blame: { who: side ? 'admin' : 'unknown' }, severity: 'error' }],
})

const backedOff = counted('b.test', { owed: 6, failingForMs: 2 * HOUR_MS })
const on = (destination, more) => ({ homeserver: 'a.test', destination, ...more })
const status = (facts) =>
  serverPageStatus({
    server: 'b.test',
    now: NOW,
    check: null,
    pair: null,
    attempts: [],
    record: null,
    own: null,
    ...facts,
  })

describe('a server that the homeserver is backing off from', () => {
  it('is reset where it has answered since, be that a check or a triage', () => {
    const answer = 'b.test answers, but a.test is backing off from b.test, with undelivered messages in 6 rooms.'
    expect(status({ record: on(backedOff), check: green(2), attempts: [passed(2)] })).toMatchObject({
      answer,
      next: expect.objectContaining({ command: 'reset' }),
    })
    expect(status({ record: on(backedOff), check: red(90), attempts: [failed(90), passed(2)] })).toEqual({
      answer,
      next: expect.objectContaining({ command: 'reset' }),
      verdict: null,
    })
  })

  it("is reset after a check just now, though the homeserver's clock is ahead", () => {
    const ahead = { ...backedOff, lastFailureAt: NOW + 5 * MINUTE_MS }
    expect(status({ record: on(ahead), check: green(0), attempts: [passed(0)] }).next?.command).toBe('reset')
  })

  it.each([
    ['it was never tried', {}],
    ['it passed before the last failure', { check: green(30), attempts: [passed(30)] }],
    ['it passed long ago', { record: on({ ...backedOff, lastFailureAt: NOW - DAY_MS }), attempts: [passed(61)] }],
    ['this computer was offline', { attempts: [attempt('not-tried', 0, 'local.offline')] }],
  ])('is not said to answer where %s', (_, facts) => {
    expect(status({ record: on(backedOff), ...facts })).toEqual({
      answer: expect.stringMatching(/in 6 rooms\. Fedlens has not tested whether b\.test answers now\.$/),
      next: expect.objectContaining({ command: 'check' }),
      verdict: null,
    })
  })

  it.each([
    ['it is still down', { check: red(1), attempts: [failed(1)] }, /^Red\. a\.test is backing off/],
    ['the homeserver cannot reach it', { record: on(backedOff, { reach: { status: 'broken' } }) }, /cannot reach it/],
    ['the homeserver reached no other', { record: on(backedOff, { reach: { status: 'skipped' } }) }, /reached none/],
    ['both directions show another cause', { pair: broken('outbound.unreachable', 'a.test') }, /^Broken\./],
    ['its transactions fail though requests work', { pair: broken('backoff.active', null) }, /^Broken\./],
    [
      'it has just failed after a reset',
      { record: on(backedOff, { reset: { at: ago(5), outcome: 'failed-again' } }) },
      /failed again/,
    ],
  ])('is not reset where %s', (_, facts, answer) => {
    const found = status({ record: on(backedOff), check: green(1), attempts: [passed(1)], ...facts })
    expect(found.next?.command).not.toBe('reset')
    expect(found.answer).toMatch(answer)
  })
})

it('says "caught up" after a reset only once nothing is undelivered', () => {
  const after = (owed) => {
    const record = on(counted('b.test', { owed }), { reset: { at: ago(1), outcome: 'recovered' } })
    return status({ record, check: green(2), attempts: [passed(2)] }).answer
  }
  expect(after(5)).toMatch(/^a\.test has undelivered messages for b\.test in 5 rooms/)
  expect(after(0)).toMatch(/^b\.test has caught up/)
})

it('does not repeat a green check that a later failure has overtaken', () => {
  expect(status({ check: green(60), attempts: [passed(60), failed(1)] })).toEqual({
    answer: expect.stringMatching(/^b\.test failed when it was last tried: .*expired\. The check below is older\.$/),
    next: expect.objectContaining({ command: 'check' }),
    verdict: null,
  })
})

describe('a wake', () => {
  const recovered = { own: { wokeAt: null }, check: green(1), attempts: [failed(30), passed(10), passed(1)] }

  it("is offered once the admin's own server has turned green, however often it is checked", () => {
    expect(status(recovered).next?.command).toBe('wake')
    expect(status({ ...recovered, own: { wokeAt: ago(20) } }).next?.command).toBe('wake')
  })

  it.each([
    ["the server is somebody else's", { own: null }],
    ['it was never down', { attempts: [passed(10), passed(1)] }],
    ['only this computer was offline', { attempts: [attempt('not-tried', 30, 'local.offline'), passed(1)] }],
    ['it has been made since', { own: { wokeAt: ago(5) } }],
    ['the outage is days old', { attempts: [failed(4000), passed(3000), passed(1)] }],
    ['it is down again', { check: red(0), attempts: [failed(30), passed(10), failed(0)] }],
  ])('is not offered where %s', (_, facts) => expect(status({ ...recovered, ...facts }).next?.command).not.toBe('wake'))
})
