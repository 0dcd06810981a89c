import { beforeAll, describe, expect, it } from 'vitest'
import { Context } from '../../../electron/core/app/context.ts'
import { pairResultOf } from '../../../electron/features/between/result.ts'
import { checkServer } from '../../../electron/features/check/check.ts'
import { startLab } from '../../../electron/features/demo/lab/lab.ts'
import { PairJson, pairJson } from '../../../shared/findings/json.ts'
import { gistOf } from '../../pairs/ask.ts'
import { NO_RESOLVER } from '../../support/cli.ts'
import { scratchDir } from '../../support/scratch.ts'

const FAULTS = [
  'healthy',
  'connect.refused',
  'tls.expired',
  'http.not-matrix',
  'http.bad-gateway',
  'proxy.blocks-put',
  'proxy.strips-authorization',
  'keys.expired',
  'federation.allow-list',
  'offline',
]

/** Real checks of lab servers, by name and then by fault. */
const checks = { 'a.test': {}, 'b.test': {} }

beforeAll(async () => {
  const lab = await startLab()
  const context = new Context({ dataDir: scratchDir(), flags: { ...lab.settings, timeoutSeconds: 60 } })
  for (const [name, byFault] of Object.entries(checks)) {
    for (const fault of FAULTS) {
      lab.set({ name, fault: ['healthy', 'offline'].includes(fault) ? undefined : fault })
      byFault[fault] = await checkServer(context, name, { settings: fault === 'offline' ? { dns: NO_RESOLVER } : {} })
    }
  }
  await Promise.all([context.close(), lab.close()])
})

const response = (status, errcode, error, tookMs = 20) => ({ status, json: { errcode, error }, tookMs })
const failed = (what, tookMs) => response(502, 'M_UNKNOWN', `Failed to fetch ${what}`, tookMs)
const WANTS_TOKEN = response(401, 'M_MISSING_TOKEN', 'Missing access token')
const HAS_KEYS = { tookMs: 20, cached: [{ id: 'ed25519:a_lab', key: 'x' }] }

/** As Synapse 1.163 words them. */
const answersOf = (own, other) => ({
  silent: { clientApi: null },
  wantsToken: { profile: WANTS_TOKEN },
  limited: { profile: response(429, 'M_LIMIT_EXCEEDED', 'Too Many Requests'), keyFetch: HAS_KEYS },
  reached: { profile: response(404, 'M_NOT_FOUND', 'Profile was not found') },
  failed: { profile: failed('profile'), alias: failed('alias') },
  aliasFailed: { profile: WANTS_TOKEN, alias: failed('alias'), keyFetch: HAS_KEYS },
  timedOut: { profile: failed('profile', 10_010) },
  keptWaiting: { profile: failed('profile', 10_010), keyFetch: HAS_KEYS },
  hasNoKeys: { clientApi: null, keyFetch: { tookMs: 20, cached: [] } },
  noKey: { profile: response(400, 'M_UNAUTHORIZED', "Failed to find any key to satisfy: key_ids=['ed25519:a_lab']") },
  badSignature: { profile: response(400, 'M_UNAUTHORIZED', `Invalid signature for server ${own} with key`) },
  noAuthorization: { profile: response(400, 'M_UNAUTHORIZED', 'Missing Authorization headers') },
  forbidden: { profile: response(403, 'M_UNKNOWN', 'Forbidden'), alias: failed('alias') },
  other404: {
    profile: response(404, 'M_UNKNOWN', 'Not Found'),
    alias: response(404, 'M_NOT_FOUND', 'Room alias not found'),
  },
  denies: { profile: response(403, 'M_FORBIDDEN', `Federation denied with ${other}.`) },
  denied: { profile: response(403, 'M_FORBIDDEN', `Federation denied with ${own}.`) },
})
const ANSWERS = Object.keys(answersOf())
const SILENCES = ['silent', 'wantsToken', 'limited']

function serverOf(name, other, [fault, answer], change = (server) => server) {
  const nothing = { profile: null, alias: null, ownKeys: [], keyFetch: null, cachedKeys: null }
  const viewpoint = { clientApi: `https://${name}`, software: 'Synapse', ...nothing, ...answersOf(name, other)[answer] }
  return change({ name, check: checks[name][fault], usesSystemResolver: false, viewpoint, records: null })
}

const judge = (a, b, changeA, changeB) =>
  pairJson(pairResultOf([serverOf('a.test', 'b.test', a, changeA), serverOf('b.test', 'a.test', b, changeB)], 0, 1))

const STATES = FAULTS.flatMap((fault) => ANSWERS.map((answer) => [fault, answer]))
const blamed = ({ findings }) => findings.filter(({ severity }) => severity === 'error').map(({ side }) => side)

/** Each is true for every pair of checks and answers, whether or not real servers would give it. */
const PROMISES = {
  'a broken direction has an error to show': (report) =>
    report.verdict === 'failing' || report.directions.every(({ status }) => status !== 'broken'),
  'a conclusive failure has a broken direction and a side': (report) =>
    report.verdict !== 'failing' ||
    !report.conclusive ||
    (report.directions.some(({ status }) => status === 'broken') && report.findings[0].side !== null),
  'a direction works only if its sender said so': (report, [, answer]) =>
    report.directions[0].status !== 'ok' || answer === 'reached',
  'silence is no fault': (report, [faultA, answerA], [faultB, answerB]) =>
    !(faultA === 'healthy' && faultB === 'healthy' && SILENCES.includes(answerA)) ||
    ![...SILENCES, 'reached'].includes(answerB) ||
    report.verdict === 'ok',
  'a server that passes, reaches and is reached is not blamed': (report, [faultA, answerA], [, answerB]) =>
    !(faultA === 'healthy' && answerA === 'reached' && answerB === 'reached') || !blamed(report).includes('a.test'),
  'a sender is not blamed for an inbound fault of the receiver': (report, _a, [faultB]) =>
    !['connect.refused', 'tls.expired', 'http.not-matrix', 'http.bad-gateway'].includes(faultB) ||
    !report.findings.some(({ code, side }) => code.startsWith('outbound.') && side === 'a.test'),
  'a check that could not be made blames no sender': (report, _a, [faultB]) =>
    faultB !== 'offline' ||
    !report.findings.some(({ code, side }) => code.startsWith('outbound.') && side === 'a.test'),
}

describe('whatever the checks and the answers', () => {
  let cases
  beforeAll(() => {
    cases = STATES.flatMap((a) => STATES.map((b) => ({ a, b, report: judge(a, b) })))
  })

  it.for(Object.keys(PROMISES))('%s', (promise) => {
    const breaches = cases.filter(({ a, b, report }) => !PROMISES[promise](report, a, b))
    expect(breaches.slice(0, 8).map(({ a, b, report }) => `${a} / ${b}: ${report.summary}`)).toEqual([])
  })

  it('the report fits its contract', () => {
    const misfits = cases.filter(({ report }) => !PairJson.safeParse({ ...report, history: [] }).success)
    expect(misfits).toEqual([])
  })
})

it('keeps the warnings of a check whose error a small request does not disprove', () => {
  const soon = { ...checks['b.test']['tls.expired'].findings[0], code: 'tls.expiring-soon', severity: 'warning' }
  const warned = (server) => ({ ...server, check: { ...server.check, findings: [...server.check.findings, soon] } })
  const { findings } = judge(['healthy', 'reached'], ['proxy.blocks-put', 'reached'], undefined, warned)
  expect(findings.map(({ code }) => code)).toEqual(['proxy.blocks-put', 'tls.expiring-soon'])
})

it('ignores an inbound fault that only this computer sees, where a dead resolver keeps the other waiting', () => {
  const withoutKeys = (server) => ({
    ...server,
    viewpoint: { ...server.viewpoint, keyFetch: { tookMs: 10_010, cached: [] } },
  })
  const report = judge(['connect.refused', 'timedOut'], ['healthy', 'keptWaiting'], withoutKeys)
  expect(gistOf(report).problems).toEqual(['error outbound.unreachable a.test'])
})

describe('names no side', () => {
  const withEndpoints = (change) => (server) => ({
    ...server,
    check: { ...server.check, endpoints: change(server.check.endpoints) },
  })
  const cannotTell = { verdict: 'failing', conclusive: false, problems: ['error outbound.unreachable null'] }

  it('where both directions time out, and neither homeserver can be asked for keys', () => {
    expect(gistOf(judge(['healthy', 'timedOut'], ['healthy', 'timedOut']))).toMatchObject(cannotTell)
  })

  it('where the receiver has an address that this computer could not try', () => {
    const withIpv6 = withEndpoints(([first]) => [first, { ...first, address: '::1', status: 'unknown' }])
    expect(gistOf(judge(['healthy', 'failed'], ['healthy', 'reached'], undefined, withIpv6))).toMatchObject(cannotTell)
  })

  it('where this computer sees the receiver from inside its network, and the sender is outside', () => {
    const outside = withEndpoints(([first]) => [{ ...first, address: '93.184.216.11' }])
    const fromInside = (server) => ({ ...server, usesSystemResolver: true })
    expect(gistOf(judge(['healthy', 'failed'], ['healthy', 'reached'], outside, fromInside))).toMatchObject(cannotTell)
  })
})
