import { expect, it } from 'vitest'
import { homeserverItems, watchItems } from '../../../renderer/attention/items.ts'
import { HOUR_MS } from '../../../shared/basics/time.ts'
import { counted, NOW } from '../../support/destinations.ts'
import { attempt, failedCheck, finding, homeserver, pair, statusOf } from '../../support/status.ts'

const behind = (server) => counted(server, { owed: 2, failingForMs: HOUR_MS })

function titles(own, facts = {}) {
  const status = statusOf('a.test', { homeservers: [homeserver('a.test', own)], ...facts })
  return homeserverItems(status).map(({ title }) => title)
}

it('keeps to four lines however many have undelivered rooms', () => {
  expect(titles({ undelivered: Array.from({ length: 50 }, (_, index) => behind(`s${index}.test`)) }).slice(2)).toEqual([
    'Messages for s2.test are undelivered in 2 rooms.',
    'Messages for 47 more servers are undelivered.',
  ])
})

it('leaves out destinations that were read before the connection failed', () => {
  const undelivered = [behind('b.test')]
  expect(titles({ undelivered, status: { kind: 'failing', problem: { text: 'Refused.', command: null } } })).toEqual([
    'Fedlens cannot read the admin API of a.test.',
  ])
  expect(titles({ undelivered, status: { kind: 'disconnected', problem: null } })).toEqual([])
})

it("lists a failed check of the admin's own server alone, and only one that could tell", () => {
  const checks = (server, conclusive) => ({ checks: [failedCheck(server, NOW, 'tls.expired', { conclusive })] })
  expect([titles({}, checks('a.test', true)), titles({}, checks('a.test', false))]).toEqual([['Red.'], []])
  expect(homeserverItems(statusOf('b.test', checks('b.test', true)))).toEqual([])
})

it("lists the homeserver's outbound fault, whichever server was asked about", () => {
  const failed = { about: 'b.test', statuses: ['broken', 'ok'], findings: [finding('outbound.tls', 'a.test')] }
  expect(titles({}, { pairs: [pair(['a.test', 'b.test'], NOW, failed)] })).toEqual(['Broken.'])
})

it('blames no watched server while this computer is offline', () => {
  const down = { server: 'b.test', state: 'secondary', failure: { cause: 'tls.expired' }, localTrouble: null }
  const status = statusOf('b.test', { watched: down, attempts: [attempt('b.test', NOW, { cause: 'tls.expired' })] })
  const of = (watch) => watchItems({ homeservers: [], degradations: [], ...watch }, [status]).map(({ title }) => title)
  expect(of({ isOffline: false, servers: [down] })).toEqual([
    'b.test failed when it was last tried: certificate expired.',
  ])
  expect(of({ isOffline: true, servers: [{ ...down, localTrouble: { cause: 'local.offline' } }] })).toEqual([
    'Some watched servers cannot be checked.',
  ])
})
