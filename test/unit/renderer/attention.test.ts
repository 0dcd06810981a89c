import { expect, it } from 'vitest'
import { homeserverItems, watchItems } from '../../../renderer/attention/items.ts'
import { DAY_MS, HOUR_MS } from '../../../shared/basics/time.ts'
import { counted, NOW } from '../../support/destinations.ts'

const behind = (server, failingForMs) => counted(server, { owed: 2, failingForMs })
const many = (count, make) => Array.from({ length: count }, (_, index) => make(`s${index}.test`, index))

function titles(destinations, { status = { kind: 'connected' }, checks = [] } = {}) {
  const homeserver = { id: 1, realm: 'own', serverName: 'A.test', polledAt: NOW, status }
  return homeserverItems({ homeserver, snapshot: { destinations } }, checks).map(({ title }) => title)
}

it('leaves out the long dead, and rooms that are being delivered', () => {
  const dead = many(9, (name) => behind(name, 400 * DAY_MS))
  expect(titles([...dead, counted('moving.test', { owed: 1 }), behind('b.test', HOUR_MS)])).toEqual([
    'Messages for b.test are undelivered in 2 rooms',
  ])
})

it('keeps to four lines however many have undelivered rooms', () => {
  expect(titles(many(50, (name, index) => behind(name, index * 5 * HOUR_MS))).slice(2)).toEqual([
    'Messages for s2.test are undelivered in 2 rooms',
    'Messages for 47 more servers are undelivered',
  ])
})

it('leaves out destinations that were read before the connection failed', () => {
  const rows = [behind('b.test', HOUR_MS)]
  expect(titles(rows, { status: { kind: 'failing', problem: { text: 'Refused.', command: null } } })).toEqual([
    'Fedlens cannot read the admin API of A.test',
  ])
  expect(titles(rows, { status: { kind: 'disconnected', problem: null } })).toEqual([])
})

it("lists a failed check of the admin's own server alone, and only one that could tell", () => {
  const failed = (server, conclusive) => ({ checks: [{ server, realm: 'own', verdict: 'failing', conclusive }] })
  expect(titles([], failed('a.test', true))).toEqual(['A.test failed its last check'])
  expect([titles([], failed('a.test', false)), titles([], failed('b.test', true))]).toEqual([[], []])
})

it('blames no watched server while this computer is offline', () => {
  const down = { server: 'b.test', state: 'secondary', failure: { cause: 'tls.expired' }, localTrouble: null }
  const of = (status) => watchItems({ homeservers: [], ...status }, NOW).map(({ title }) => title)
  expect(of({ isOffline: false, servers: [down] })).toEqual(['b.test is down'])
  expect(of({ isOffline: true, servers: [{ ...down, localTrouble: { cause: 'local.offline' } }] })).toEqual([
    'Some watched servers cannot be checked',
  ])
})
