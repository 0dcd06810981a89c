import { describe, expect, it } from 'vitest'
import { createApi } from '../../../electron/api/index.ts'
import { systemClock } from '../../../electron/core/app/clock.ts'
import { checkPair } from '../../../electron/features/between/between.ts'
import { reachIfBackingOff } from '../../../electron/features/between/observe/backoff.ts'
import { json } from '../../../electron/features/demo/lab/server.ts'
import { serversOfRoom } from '../../../electron/features/homeserver/find-rooms.ts'
import { STALL_MS } from '../../../shared/homeserver/catch-up.ts'
import { describeWhatWasTested } from '../../../shared/watch/summary.ts'
import { gistOf } from '../../pairs/ask.ts'
import { diagnoseAt } from '../../rooms/ask.ts'
import { adminSessionAt, runDestinations, TOKEN } from '../../support/admin-api.ts'
import { conduitServer } from '../../support/conduit-family.ts'
import { apiRow, failingRow } from '../../support/destinations.ts'
import { labChecker, problemsOf } from '../../support/lab.ts'

const HOME = 'https://a.test'
const ROOM = '!room:b.test'
const SYNAPSE_FLAG = { 'org.matrix.label_based_filtering': true }
const NOT_TESTED = expect.stringContaining('not tested')

const notFound = () => json(404, { errcode: 'M_NOT_FOUND', error: 'Not found' })
const answering = (routes) => (request) =>
  Object.entries(routes).find(([part]) => request.path.replace(/%23|%3A/g, decodeURIComponent).includes(part))?.[1]

/** A Synapse that reaches every other server, and has one room. */
const PEER = {
  name: 'b.test',
  intercept: answering({
    '/directory/room/#room:b.test': json(200, { room_id: ROOM, servers: ['b.test'] }),
    '/room_summary/': json(200, { room_id: ROOM, join_rule: 'public' }),
    '/client/v3/': notFound(),
  }),
}

/** Fedlens knows no harmless test for these. Those that have one are in between/other-software.test.ts. */
const OTHERS = [
  ['Conduit', 'Conduit', {}],
  ['a fork', 'Tuwunel', { named: 'Grapevine' }],
  ['software whose version is hidden', 'continuwuity', { named: null }],
  ["Conduit with Synapse's feature flag", 'Conduit', { features: SYNAPSE_FLAG }],
  ['Tuwunel with that flag and its version hidden', 'Tuwunel', { named: null, features: SYNAPSE_FLAG }],
  ['Continuwuity behind a proxy that says Synapse', 'continuwuity', { named: 'Synapse' }],
]

/** Tuwunel's part of Synapse's admin API, with one room that is undelivered to each of `rows`. */
const adminApi =
  (rows) =>
  ({ path }) => {
    if (path.endsWith('/server_version')) return json(200, { server_version: '1.9.0' })
    if (path.endsWith('/destinations')) return json(200, { destinations: rows, total: rows.length })
    if (path.endsWith('/v1/rooms')) return json(200, { rooms: [] })
    if (path.endsWith('/rooms')) return json(200, { rooms: [{ room_id: ROOM, stream_ordering: 9 }] })
    const row = rows.find(({ destination }) => path.endsWith(`/destinations/${destination}`))
    return row ? json(200, row) : path.startsWith('/_synapse/') && notFound()
  }

describe.for(OTHERS)('%s', ([, software, options]) => {
  it('is made to contact nobody by a check or a test between two servers', async () => {
    const own = conduitServer('a.test', software, options)
    const { context, check } = await labChecker([own, PEER])
    const checked = await check('a.test', {}, 'thorough')
    const report = await checkPair(context, 'a.test', 'b.test')
    expect(own.outbound).toEqual([])
    expect([problemsOf(checked), checked.notes]).toEqual([[], expect.arrayContaining([NOT_TESTED])])
    expect(gistOf(report)).toEqual({ verdict: 'ok', conclusive: false, directions: ['unknown', 'ok'], problems: [] })
    expect([report.summary, report.directions[0].detail]).toEqual([NOT_TESTED, expect.stringContaining('backoff')])
  })

  it('nor by its admin, who consents to a reason, opens a destination or names a remote alias', async () => {
    const own = conduitServer('a.test', software, { ...options, answer: adminApi([failingRow('b.test')]) })
    const { context } = await labChecker([own, PEER])
    const admin = await adminSessionAt(context, HOME)
    const report = await checkPair(context, 'a.test', 'b.test', { admin, mayAskWhy: true })
    const reach = await reachIfBackingOff(admin, 'b.test')
    const refusal = await serversOfRoom(admin, '#room:b.test').catch((error) => error.message)
    expect(own.outbound).toEqual([])
    expect(report).toMatchObject({ conclusive: false, findings: [], reasonFrom: null })
    expect([reach.status, reach.detail, refusal]).toEqual(['unknown', NOT_TESTED, expect.stringContaining('ID')])
  })
})

describe('a Synapse is recognised', () => {
  const flagged = json(200, { versions: ['v1.11'], unstable_features: SYNAPSE_FLAG })
  it.for([
    ['with its version hidden', { '/v1/version': { status: 403 } }],
    ['with its version broken', { '/v1/version': { status: 200, body: '<html>' } }],
    ['with a made-up version', { '/v1/version': json(200, { server: { name: 'x' } }), '/client/versions': flagged }],
  ])('%s', async ([, routes]) => {
    const intercept = answering({ ...routes, '/client/v3/': notFound() })
    const listing = { name: 'c.test', fault: 'federation.allow-list', intercept }
    const { context, check } = await labChecker([{ name: 'a.test', intercept }, PEER, listing])
    expect(problemsOf(await check('c.test'))).toEqual(['warning federation.allow-list'])
    expect(gistOf(await checkPair(context, 'a.test', 'b.test')).directions).toEqual(['ok', 'ok'])
  })

  it('only where it answers, and not at a client API that is other software', async () => {
    const hidden = answering({ '/federation/': { status: 404 }, '/key/': { status: 404 } })
    const client = conduitServer('client.test', 'continuwuity')
    const file = json(200, { 'm.homeserver': { base_url: 'https://client.test:8448' } })
    const { context } = await labChecker([
      { name: 'a.test', intercept: answering({ '/.well-known/matrix/client': file }) },
      { ...client, intercept: (request) => hidden(request) ?? client.intercept(request) },
      PEER,
    ])
    await checkPair(context, 'a.test', 'b.test')
    expect(client.outbound).toEqual([])
  })
})

it('asks Dendrite for a profile and an alias, and not for keys, whose failure feeds its backoff', async () => {
  const failing = json(500, { errcode: 'M_UNKNOWN', error: 'Internal Server Error' })
  const intercept = answering({ '/profile/': json(401, { errcode: 'M_MISSING_TOKEN' }), '/client/v3/': failing })
  const dendrite = { name: 'a.test', software: { name: 'Dendrite', version: '0.15.2' }, intercept }
  const { lab, context } = await labChecker([dendrite, PEER])
  const seen = lab.record()
  const report = await checkPair(context, 'a.test', 'b.test')
  const exchanges = seen.requests.filter(({ server }) => server === 'a.test').map(({ path }) => path)
  expect(exchanges.flatMap((path) => /v3\/(profile|directory)|v2\/query/.exec(path)?.[0] ?? [])).toEqual([
    'v3/profile',
    'v3/directory',
  ])
  expect(report.notes).toContainEqual(expect.stringMatching(/keys.*not tested/))
})

describe('on Tuwunel', () => {
  it('a triage says that a backoff keeps the homeserver from being tested', async () => {
    const own = conduitServer('a.test', 'Tuwunel', { answer: adminApi([failingRow('b.test')]) })
    const { lab } = await labChecker([own, PEER])
    const { json: result } = await runDestinations(HOME, TOKEN, ['triage', '--json', ...lab.flags])
    expect(own.backoffs).toEqual([])
    expect(result.destinations).toMatchObject([
      { outcome: 'reachable', homeserver: { status: 'unknown', cause: null, detail: NOT_TESTED } },
    ])
  })

  it('a watch of a fork calls nothing cut off or stalled, and says what it did not test', async () => {
    const rows = [apiRow('b.test', { last_successful_stream_ordering: 5 })]
    const own = conduitServer('a.test', 'Tuwunel', { named: 'Grapevine', answer: adminApi(rows) })
    let aheadMs = 0
    const { context } = await labChecker([own, PEER], { clock: { ...systemClock, now: () => Date.now() + aheadMs } })
    const api = createApi(context)
    const alerts = []
    context.events.on('watch.alert', (alert) => alerts.push(alert))
    const credentials = { kind: 'token', token: TOKEN }
    const { id } = (await api('homeservers.connect', { address: HOME, credentials })).value
    for (aheadMs of [0, 2 * STALL_MS]) await api('watch.checkHomeserver', { id })
    const [status] = (await api('watch.status', null)).value.homeservers
    expect([own.outbound, alerts, status.outbound.status, describeWhatWasTested(status)]).toEqual([
      [],
      [],
      'unknown',
      NOT_TESTED,
    ])

    rows[0] = failingRow('b.test', { at: context.clock.now() })
    await api('watch.checkHomeserver', { id })
    expect([own.outbound, alerts]).toMatchObject([[], [{ event: 'held-back', detail: NOT_TESTED }]])
  })
})

describe.for([
  ['Conduit', 'Conduit'],
  ['a fork of Tuwunel', 'Tuwunel', 'Grapevine'],
])('a room, for a user of %s', ([, software, named = software]) => {
  async function diagnose(text, peer, options) {
    const own = conduitServer('a.test', software, { ...options, named })
    const { lab } = await labChecker([own, peer])
    const report = await diagnoseAt(HOME, TOKEN, { ...lab.settings, timeoutSeconds: 60 }, text)
    expect([own.outbound, peer.outbound ?? []]).toEqual([[], []])
    expect(report.conclusive).toBe(false)
    return report
  }

  it("has a remote alias looked up at the alias's own server", async () => {
    const report = await diagnose('#room:b.test', PEER)
    expect(report).toMatchObject({ room: ROOM, findings: [], notes: expect.arrayContaining([NOT_TESTED]) })
    expect((await diagnose('#ROOM:b.test', PEER)).betterLink).toContain('room')
  })

  it('calls an alias missing only on the word of its server', async () => {
    expect(await diagnose('#nothing:b.test', PEER)).toMatchObject({
      findings: [{ code: 'room.alias-not-found' }],
      summary: expect.not.stringContaining('Nothing is broken'),
    })
    const withoutClientApi = { name: 'b.test', intercept: answering({ '/_matrix/client/': { status: 404 } }) }
    expect(await diagnose('#room:b.test', withoutClientApi)).toMatchObject({
      findings: [],
      summary: expect.stringContaining('unknown'),
      servers: [{ standing: 'untested' }],
    })
  })

  it('gives the fault of an alias whose server is down', async () => {
    const report = await diagnose('#room:b.test', { name: 'b.test', fault: 'connect.refused' })
    expect(report).toMatchObject({ findings: [{ code: 'room.unreachable' }], servers: [{ cause: 'connect.refused' }] })
  })

  it('has neither server look up a name with other capitals, which is a remote one to it', async () => {
    const peer = () =>
      conduitServer('b.test', software, { named, aliases: { '#room:b.test': ROOM }, rooms: { [ROOM]: {} } })
    expect((await diagnose('#room:b.test', peer())).room).toBe(ROOM)
    await diagnose('#room:B.test', peer())
    await diagnose('#room:A.test', peer())
  })

  it('is not called in order once joined', async () => {
    const answer = answering({
      '/joined_rooms': json(200, { joined_rooms: [ROOM] }),
      '/joined_members': json(200, { joined: { '@admin:a.test': {}, '@friend:b.test': {} } }),
      '/state/': notFound(),
    })
    expect(await diagnose(ROOM, PEER, { answer })).toMatchObject({ findings: [], summary: NOT_TESTED })
  })
})
