import { describe, expect, it } from 'vitest'
import { observe } from '../../../electron/core/probe/observe.ts'
import { json, matrixError as labError, page } from '../../../electron/features/demo/lab/server.ts'
import { networkFor } from '../../../electron/features/demo/realm.ts'
import { parseServerName } from '../../../shared/basics/server-name.ts'
import { DAY_MS } from '../../../shared/basics/time.ts'
import { byServer, diagnoseAt, failing, gistOf, HEALTHY } from '../../rooms/ask.ts'
import { startAdminApi, TOKEN } from '../../support/admin-api.ts'
import { NO_RESOLVER } from '../../support/cli.ts'
import { apiRow, failingRow } from '../../support/destinations.ts'
import { labChecker, labSigning, PATIENT_SECONDS } from '../../support/lab.ts'

const ROOM = '!0:home.test'

/** What a real Synapse cannot be made to do on cue. Each server has `each` members, and was last sent event 10. */
async function startHome(rows, { each = 1, messages = [] } = {}) {
  const api = await startAdminApi(rows)
  const members = rows.flatMap(({ destination }) => Array.from({ length: each }, (_, n) => `@u${n}:${destination}`))
  for (const { destination } of rows) api.rooms[destination] = [10]
  const answers = {
    version: { server: { name: 'Synapse', version: '1.163.0' } },
    joined_rooms: { joined_rooms: [ROOM] },
    members: { members: ['@admin:home.test', ...members] },
    messages: { chunk: messages },
  }
  api.intercept = ({ path }) => answers[path.split('/').at(-1)] && { body: answers[path.split('/').at(-1)] }
  return api
}

const delivered = (name, position = 10) => apiRow(name, { last_successful_stream_ordering: position })
const many = () => Array.from({ length: 30 }, (_, n) => delivered(`s${n}.test`))
const diagnose = (api) => diagnoseAt(api.url, TOKEN, { dns: NO_RESOLVER }, ROOM)

describe("a large room's records", () => {
  it('tell an event that stays undelivered from one that is in transit', async () => {
    const [moving, stuck, never] = [
      delivered('moving.test', 9),
      delivered('stuck.test', 9),
      delivered('never.test', null),
    ]
    const api = await startHome([...many(), moving, stuck, never])
    const { intercept } = api
    api.intercept = (request) => {
      if (request.path.endsWith('/moving.test/rooms')) moving.last_successful_stream_ordering = 10
      return intercept(request)
    }
    const report = await diagnose(api)
    expect(report.servers.filter(({ isOwed }) => isOwed).map(({ server }) => server)).toEqual([
      'never.test',
      'stuck.test',
    ])
    expect(report.summary).toBe('2 of 34 members, on 2 servers, are not getting your messages.')
  })

  it('show a sender that has stopped, however many members there are', async () => {
    const messages = [{ event_id: '$a', origin_server_ts: 1, unsigned: { age: 90_000 } }]
    expect(gistOf(await diagnose(await startHome(many(), { each: 100 })))).toEqual(HEALTHY)
    expect(gistOf(await diagnose(await startHome(many(), { each: 100, messages })))).toEqual(
      failing('federation.not-sending'),
    )
  })
})

describe('an alias on a domain whose homeserver has another name', () => {
  const CLIENT_FILE = json(200, { 'm.homeserver': { base_url: 'https://hs.example.test' } })
  const website = (clientFile) => ({
    name: 'example.test',
    fault: 'connect.refused',
    intercept: ({ path }) => (path === '/.well-known/matrix/client' ? clientFile : undefined),
  })

  it.each([
    ['room.alias-not-found', 'is only a website', website(), 'matrix.example.test'],
    ['room.alias-not-found', 'sends clients elsewhere', website(CLIENT_FILE), 'hs.example.test'],
    [
      'room.unreachable',
      'has a homeserver that is down',
      { name: 'example.test', fault: 'http.bad-gateway' },
      'matrix.example.test',
    ],
  ])('gives %s where the domain %s', async (code, _how, domain, real) => {
    // That fault puts a homeserver on port 443, where clients look for it.
    const homeservers = [{ name: 'matrix.example.test' }, { name: 'hs.example.test', fault: 'delegation.missing' }]
    const { lab } = await labChecker([domain, { name: 'home.test' }, ...homeservers])
    const api = await startHome([])
    const { intercept } = api
    api.intercept = (request) => {
      if (!request.path.includes('/directory/room/')) return intercept(request)
      const isReal = decodeURIComponent(request.path).endsWith(`#team:${real}`)
      return isReal ? { body: { room_id: '!team:a.test', servers: [real] } } : { status: 502, body: {} }
    }
    const report = await diagnoseAt(
      api.url,
      TOKEN,
      { ...lab.settings, timeoutSeconds: PATIENT_SECONDS },
      '#team:example.test',
    )
    expect([report.findings[0].code, report.betterLink]).toEqual([code, `https://matrix.to/#/%23team:${real}`])
  })
})

describe('a trace', () => {
  const holding = { pdus: [{ room_id: ROOM, content: { body: 'a private word' } }] }
  const answering = (name, reply) => ({
    name,
    intercept: ({ path }) => (path.endsWith('/event/%24e') ? reply : undefined),
  })

  it("believes only a homeserver's own answer, and asks in the order of the hints", async () => {
    const replies = {
      'a-has.test': [json(200, holding), true],
      'b-lacks.test': [json(404, ''), false],
      'c-other-room.test': [json(200, { pdus: [{ room_id: '!other:home.test' }] }), false],
      'd-page.test': [page(404), null],
      'e-gateway.test': [json(404, { message: 'no route' }), null],
      'f-unrouted.test': [labError(404, 'M_UNRECOGNIZED', 'Unrecognized request'), null],
      'g-no-key.test': [labError(401, 'M_UNAUTHORIZED', 'Failed to find any key'), null],
      'h-anything.test': [json(200, {}), null],
    }
    const names = Object.keys(replies)
    const { lab } = await labChecker(names.map((name) => answering(name, replies[name][0])))
    const seen = lab.record()
    const api = await startHome([
      failingRow(names[0], { retry_interval: DAY_MS }),
      ...names.slice(1).map((name) => delivered(name)),
    ])
    const settings = { ...lab.settings, timeoutSeconds: PATIENT_SECONDS, concurrency: 1 }
    const report = await diagnoseAt(api.url, TOKEN, settings, ROOM, {
      event: '$e',
      keyFile: labSigning(lab).signingKeyFile,
    })

    expect(byServer(report, 'hasEvent')).toMatchObject(
      Object.fromEntries(names.map((name) => [name, replies[name][1]])),
    )
    expect(byServer(report, 'detail')['g-no-key.test']).toContain('Failed to find any key')
    const exchanges = seen.requests.filter(({ path }) => path.endsWith('/event/%24e')).map(({ server }) => server)
    expect(exchanges).toEqual([...names.slice(1), names[0]])
  })

  it('leaves the message out of what was observed', async () => {
    const { lab, context } = await labChecker([answering('a.test', json(200, holding))])
    const { signer } = await networkFor(context, 'own', labSigning(lab))
    const network = Object.assign(await networkFor(context, 'own'), { trace: { signer, roomId: ROOM, eventId: '$e' } })
    const { destination } = await observe(network, parseServerName('a.test'), 'quick').finally(() => network.close())
    const { body, json: kept } = destination.endpoints[0].exchanges.event.answer
    expect([body.toString(), kept]).toEqual(['', { pdus: [{ room_id: ROOM }] }])
  })
})
