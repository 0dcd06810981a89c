import { describe, expect, it } from 'vitest'
import { CODES } from '../../../shared/findings/codes.ts'
import { read } from '../../support/inputs.ts'
import {
  badSignature,
  described,
  failed,
  INVITE,
  JOIN,
  judge,
  KEYS,
  logOf,
  MAKE_JOIN,
  noAddress,
  noKey,
  PROFILE,
  REFUSED,
  refusedJoin,
  ROOM,
  said,
  SEND,
  SEND_JOIN,
  served,
  SILENT,
  status,
  summaryOf,
  TIMED_OUT,
  told,
  unauthenticated,
  UNVERIFIED,
  V1,
  wellKnownFails,
  worked,
} from '../../support/synapse-lines.ts'

const findingOf = async (...lines) => (await summaryOf(logOf(lines))).findings[0]
const inJoin = { path: MAKE_JOIN, request: 'POST-1' }
const traceback = (...exceptions) =>
  exceptions.flatMap((exception) => [
    'Traceback (most recent call last):',
    '  File "client.py", line 5, in send',
    '    raise e',
    exception,
    '',
  ])

describe('a request that this server made', () => {
  // prettier-ignore
  it.each([
    ['send.cannot-fetch-our-keys own?', refusedJoin(401, noKey('home.test'))],
    ['send.cannot-fetch-our-keys own?', refusedJoin(401, "No key for home.test with ids in ['ed25519:auto']")],
    ['send.rejected-signature null', refusedJoin(401, badSignature('home.test'))],
    ['proxy.rewrites-path remote', [refusedJoin(401, badSignature('home.test')), worked('a.test')]],
    ['proxy.strips-authorization remote', refusedJoin(401, 'Missing Authorization headers')],
    ['keys.wrong-server-name remote', refusedJoin(401, "Destination mismatch in auth header, received: 'a.test'")],
    ['keys.wrong-server-name remote', said("Error looking up keys from a.test: Expected a response for server 'a.test' not 'b.test'")],
    ['federation.allow-list remote', refusedJoin(403, 'Federation denied with home.test.')],
    ['federation.allow-list own', said('make_join: Not attempting to make_join from a.test because the homeserver is not on our federation whitelist')],
    ['federation.allow-list own', said('Federation denied with a.test.', 'loop-1')],
    ['federation.allow-list own', told('/_matrix/client/v3/profile/@you:a.test', 403, 'Federation denied with a.test.')],
    ['outbound.blocked-address own', [said('Blocked 10.0.0.5 from DNS resolution to hs.a.test', 'sentinel'), failed('a.test', noAddress('hs.a.test'))]],
    ['outbound.blocked-address own', [said('Dropped 10.0.0.5 from DNS resolution to a.test due to blacklist', ''), failed('a.test', noAddress('a.test'))]],
    ['dns.not-found null', [said('Blocked 10.0.0.5 from DNS resolution to preview.test', 'sentinel'), failed('a.test', noAddress('a.test'))]],
    ['outbound.no-route own', failed('a.test', "NoRouteError('Network unreachable')")],
    ['outbound.no-route own', failed('a.test', "ConnectError('Network is unreachable')")],
    ['outbound.no-route null', [failed('a.test', "NoRouteError('Network unreachable')"), worked('b.test')]],
    ['connect.timeout null', failed('a.test', "NoRouteError('No route to host')")],
    ['well-known.invalid remote', failed('a.test', noAddress('https'))],
    ['well-known.invalid remote', failed('a.test', noAddress('http'))],
    ['dns.not-found null', failed('https.test', noAddress('https.test'))],
    ['well-known.invalid remote', [said("Error parsing well-known for b'a.test': Expecting value: line 1 column 1 (char 0)"), failed('a.test', REFUSED)]],
    ['connect.refused remote?', [said("Error parsing well-known for b'a.test': Non-200 response 404"), failed('a.test', REFUSED)]],
    ['connect.refused remote?', [wellKnownFails('a.test', 'Connection was refused by other side: 111: Connection refused.'), failed('a.test', REFUSED)]],
    ['connect.refused remote?', [said("Error parsing well-known for b'a.test': Expecting value"), worked('a.test'), failed('a.test', REFUSED)]],
    ['well-known.unreachable remote?', [failed('a.test', TIMED_OUT, inJoin), 40, wellKnownFails('a.test', '[<Failure twisted.internet.defer.CancelledError: >]', 'POST-1')]],
    ['http.route-missing remote', [worked('a.test'), refusedJoin(404, 'Not Found')]],
    ['http.client-only remote', [refusedJoin(404, 'Unrecognized request'), failed('a.test', status(404))]],
    ['proxy.blocks-put remote', [worked('a.test', inJoin), refusedJoin(403, 'Forbidden', { path: SEND_JOIN }), failed('a.test', status(403))]],
    ['proxy.body-limit remote', failed('a.test', status(413))],
    ['send.cannot-fetch-our-keys own?', [failed('a.test', status(401), { path: PROFILE, request: 'POST-1' }), said(`Failed to get profile information for @you:a.test: 401: ${noKey('home.test')}`)]],
    ['federation.allow-list own', said("Unable to get key from 'a.test': FederationDeniedError 403: Federation denied with a.test.")],
    ['outbound.no-route own', said("{GET-O-3} Sending request failed to a.test: GET matrix://a.test/_matrix/media/v1/x: NoRouteError('Network is unreachable',)")],
    ['homeserver.error own', [said('TX [a.test] Failed to send transaction', 'loop-1', 'ERROR'), traceback('psycopg2.OperationalError: connection to server failed: Connection refused')]],
    ['outbound.unreachable null', said(`{PUT-O-3} [a.test] JSON response exceeded max size 104857600 - PUT matrix://a.test${SEND_JOIN}`)],
    ['outbound.unreachable null', said('Error processing response from key notary server a.test for origin server b.test: Key response is not signed')],
    ['connect.refused remote?', failed('<redacted>', REFUSED)],
    ['backoff.active null', said("Not retrying destination 'a.test'")],
    ['backoff.active null', said('make_join: Not retrying server a.test because we tried it recently retry_last_ts=1')],
  ])('gives %s (%#)', async (gist, lines) => {
    expect(await judge(lines)).toEqual([gist])
  })

  it('counts a transaction once, of which only its events are in the log, or those too', async () => {
    const events = ['$a', '$b'].map((event) => said(`Failed to send event ${event} to a.test`, 'loop-1'))
    expect(await findingOf(events)).toMatchObject({ code: 'outbound.unreachable', count: 1 })
    expect(await findingOf(failed('a.test', REFUSED, { request: 'loop-1' }), events)).toMatchObject({
      code: 'connect.refused',
      count: 1,
    })
  })

  it('lists no destination whose name was blanked out', async () => {
    expect(await summaryOf(logOf(failed('***.de', REFUSED), failed('!room:a.test', REFUSED)))).toMatchObject({
      destinations: [],
      findings: [{ servers: [], count: 2 }],
    })
  })

  it('lists the causes of a bare 401, and offers the test that tells them apart', async () => {
    const finding = await findingOf(failed('a.test', status(401), inJoin))
    expect(finding).toMatchObject({ side: null, next: { command: 'between', own: 'home.test', other: 'a.test' } })
    for (const cause of ['keys', 'rewrites paths', 'Authorization', 'login']) expect(finding.message).toContain(cause)
  })

  it('does the same for a certificate that fails verification', async () => {
    const finding = await findingOf(failed('a.test', UNVERIFIED))
    expect(finding).toMatchObject({
      side: null,
      title: CODES['tls.untrusted'].narrower.inLog,
      next: { command: 'between', own: null, other: 'a.test' },
    })
    for (const cause of ['expired', 'self-signed', 'chain', 'CA list']) expect(finding.message).toContain(cause)
  })

  it('takes a bare 401 for the one whose reason is known', async () => {
    const finding = await findingOf(refusedJoin(401, noKey('home.test')), failed('a.test', status(401)))
    expect(finding).toMatchObject({
      code: 'send.cannot-fetch-our-keys',
      count: 2,
      next: { command: 'between', own: 'home.test', other: 'a.test' },
    })
    expect(finding.evidence).toMatch(/^Line 1: .*401: Unauthorized.*\nLine 2: .*Failed to find any key/)
  })

  it('takes no reason from another request or another worker', async () => {
    const [request, words] = refusedJoin(401, noKey('home.test'))
    expect(await judge(request, told('/_matrix/client/v3/sync', 401, noKey('home.test'), 'GET-2'))).toEqual([
      'send.rejected-signature null',
    ])
    const { findings } = await summaryOf(`worker1  | ${logOf([request])}worker2  | ${logOf([words])}`)
    expect(findings.map(({ code }) => code)).toEqual(['send.rejected-signature'])
  })

  it.each([
    [failed('a.test', "ProxyConnectError('Unexpected status on CONNECT: 407')"), 'Unexpected status on CONNECT: 407'],
    [failed('a.test', "HttpResponseException('500: Internal Server Error')"), '500: Internal Server Error'],
    [refusedJoin(403, 'Members only on Tuesdays'), 'Members only on Tuesdays'],
    [
      said("TX [a.test] {17} Remote returned error for $e: {'error': 'Too late', 'errcode': 'M_UNKNOWN'}"),
      '"Too late"',
    ],
    [
      unauthenticated('Server signing key ed25519:a for server a.test has been banned by this server'),
      'has been banned',
    ],
  ])("shows the error's own words where it has no code (%#)", async (lines, words) => {
    expect((await findingOf(lines)).message).toContain(words)
  })
})

describe('a join or an invite', () => {
  const triedNext = (code) => [
    failed('a.test', status(code), inJoin),
    said(`Failed to make_join via a.test: ${code} ${code}: Refused`, 'POST-1', 'WARNING'),
  ]
  const gaveUp = told(JOIN, 502, 'Failed to make_join via any server')

  // prettier-ignore
  it.each([
    ['room.acl-denies null', refusedJoin(403, 'Server is banned from room')],
    ['room.not-federated null', refusedJoin(403, 'This room has been marked as unfederatable.')],
    ['room.invite-only null', refusedJoin(403, 'You are not invited to this room.')],
    ['room.invite-only null', [triedNext(400), gaveUp]],
    ['room.banned null', refusedJoin(403, 'You are banned from this room')],
    ['room.version-unsupported own', refusedJoin(400, 'Your homeserver does not support the features required to join this room')],
    ['room.no-servers null', [triedNext(404), gaveUp]],
    ['room.no-servers null', told(JOIN, 404, 'No known servers')],
    ['room.alias-not-found null', told('/_matrix/client/r0/join/%23no%3Aa.test', 404, 'Room alias #no:a.test not found')],
    ['room.blocked own', told(JOIN, 403, 'This room has been blocked on this server')],
    ['homeserver.error own', told(JOIN, 502, 'Failed to talk to main process')],
    ['homeserver.error own', [said(`Failed handle request via 'JoinRoomAliasServlet': ${described(JOIN)}`, 'POST-1', 'ERROR'), traceback("KeyError: '$event'")]],
    ['room.banned null', said(`${described(JOIN).replaceAll("='", "=u'")} SynapseError: 403 - You are banned from this room`)],
    ['room.unreachable null', gaveUp],
    ['room.unreachable null', failed('a.test', status(404), inJoin)],
    ['room.refused null', failed('a.test', status(403), inJoin)],
    ['connect.refused remote?', [failed('a.test', REFUSED, inJoin), gaveUp]],
    ['room.acl-denies null', [failed('a.test', status(403), { path: INVITE, request: 'POST-1' }), told(`/_matrix/client/v3/rooms/${ROOM}/invite`, 403, 'Server is banned from room')]],
    ['room.acl-denies null', [said("TX [a.test] {17} Remote returned error for $e: {'error': 'Server is banned from room'}"), worked('a.test')]],
  ])('gives %s (%#)', async (gist, lines) => {
    expect(await judge(lines)).toEqual([gist])
  })

  it('offers to diagnose the room, and does not call the server that refused a failing destination', async () => {
    const log = await summaryOf(logOf(refusedJoin(403, 'Server is banned from room')))
    expect(log).toMatchObject({
      destinations: [],
      findings: [{ next: { command: 'room', room: ROOM, via: ['a.test'] } }],
    })
    expect(log.headline).not.toContain('No federation failures')
  })

  it('is no fault where the next server, or an older route, lets it through', async () => {
    expect(await judge(triedNext(404), worked('b.test', inJoin))).toEqual([])
    const at = (path) => ({ path, request: 'POST-1' })
    expect(
      await judge(failed('a.test', status(404), at(INVITE)), worked('a.test', at(INVITE.replace('v2', 'v1')))),
    ).toEqual([])
  })

  it.each([
    [
      'http.slow',
      traceback('twisted.web._newclient.ResponseNeverReceived: [<Failure twisted.internet.defer.CancelledError: >]'),
    ],
    [
      'connect.refused',
      traceback(
        'KeyError: 1',
        'synapse.api.errors.RequestSendFailed: Failed to send request: ConnectionRefusedError: 111',
      ),
    ],
    ['dns.not-found', traceback('DNSLookupError: DNS lookup failed: no results for hostname lookup: a.test.')],
  ])("has %s from its traceback's last line", async (code, lines) => {
    const later = [said('Something else', 'GET-9', 'ERROR'), traceback('OpenSSL.SSL.Error: certificate verify failed')]
    const finding = await findingOf(said('Failed to make_join via a.test', 'POST-1', 'WARNING'), lines, later)
    expect(finding).toMatchObject({ code, servers: ['a.test'], count: 1 })
  })
})

describe('a request that this server refused', () => {
  const decoded = `${V1}/make_join/!garden:home.test/@you:a.test?ver=1`

  // prettier-ignore
  it.each([
    ['inbound.no-key null', ['a.test'], unauthenticated(noKey('a.test'))],
    ['inbound.no-key null', ['a.test'], unauthenticated("No key for a.test with ids in ['ed25519:auto'] (min_validity 17)")],
    ['inbound.no-key null', ['a.test'], unauthenticated("Failed to find any key to satisfy VerifyJsonRequest(server=a.test, key_ids=['ed25519:a'], min_valid=17)")],
    ['inbound.no-key remote', ['a.test'], [unauthenticated(noKey('a.test')), served(SEND, 200, { from: 'b.test' })]],
    ['inbound.bad-signature null', ['a.test'], unauthenticated(badSignature('a.test'))],
    ['inbound.bad-signature null', ['a.test'], unauthenticated(badSignature('a.test'), { path: MAKE_JOIN })],
    ['inbound.bad-signature null', ['a.test'], unauthenticated(badSignature('a.test'), { path: decoded, agent: 'Dendrite/0.13.8' })],
    ['inbound.bad-signature own', ['a.test'], unauthenticated(badSignature('a.test'), { path: decoded })],
    ['inbound.bad-signature own', ['a.test'], [unauthenticated(badSignature('a.test'), { path: MAKE_JOIN }), served(SEND, 200, { from: 'a.test' })]],
    ['inbound.bad-signature null', ['a.test'], [said('authenticate_request failed', 'GET-1', 'ERROR'), traceback(`SynapseError: 401: ${badSignature('a.test')}`)]],
    ['inbound.wrong-destination own', [], unauthenticated('Destination mismatch in auth header')],
    ['inbound.wrong-path own', [], served('/federation/v1/send/17', 404)],
    ['inbound.wrong-path own', [], served('//key/v2/server', 404)],
    ['inbound.wrong-path own', [], served('/_matrix/_matrix/federation/v1/send/17', 404)],
    ['proxy.strips-authorization own', [], unauthenticated('Missing Authorization headers')],
    ['federation.allow-list own', ['a.test'], unauthenticated('Federation denied with a.test.', { code: 403 })],
    ['http.client-only own', [], served(SEND, 404)],
    ['http.route-missing own', [], [served(SEND, 200, { from: 'a.test' }), served(SEND_JOIN, 404)]],
    ['homeserver.error own', ['a.test'], [told(SEND, 502, 'Failed to talk to master process'), served(SEND, 502, { from: 'a.test', request: 'POST-1' })]],
    ['http.rate-limited own', ['a.test'], [said('Received another txn 18 from a.test while still processing 17'), served(SEND, 429, { from: 'a.test', request: 'POST-1' })]],
    ['http.rate-limited own', ['a.test'], said('Received another txn 18 from a.test while still processing 17')],
    ['homeserver.error own', ['a.test'], [said('Received txn 17 from a.test. (PDUs: 1, EDUs: 0)'), said(`Failed handle request via 'FederationSendServlet': ${described(SEND)}`, 'POST-1', 'ERROR'), traceback('psycopg2.errors.DiskFull: no space left')]],
    ['room.acl-denies null', ['a.test'], [told(MAKE_JOIN, 403, 'Server is banned from room'), served(MAKE_JOIN, 403, { from: 'a.test', request: 'POST-1' })]],
    ['room.acl-denies null', ['a.test'], [said('Received txn 17 from a.test. (PDUs: 1, EDUs: 0)'), said(`Ignoring PDUs for room ${ROOM} from banned server`, `POST-1-${ROOM}`)]],
  ])('gives %s, once (%#)', async (gist, servers, lines) => {
    expect(await judge(lines)).toEqual([gist])
    expect(await findingOf(lines)).toMatchObject({ servers, count: 1 })
  })

  it('puts the failed request for the keys first, and gives the refusal its side', async () => {
    const lines = [
      failed('a.test', status(502), { path: KEYS }),
      unauthenticated(noKey('a.test')),
      unauthenticated(noKey('a.test')),
    ]
    expect(await judge(lines)).toEqual(['http.bad-gateway remote', 'inbound.no-key remote'])
    expect(await judge(failed('a.test', SILENT, { path: KEYS }), unauthenticated(noKey('a.test')))).toEqual([
      'connect.timeout null',
      'inbound.no-key null',
    ])
  })
})

it.each([
  [
    'a profile that does not exist',
    [failed('a.test', status(404), { path: PROFILE }), told(PROFILE, 404, 'Profile was not found', 'GET-2')],
  ],
  [
    'a server without .well-known',
    [wellKnownFails('a.test', 'Connection was refused by other side'), worked('a.test')],
  ],
  ['a blocked URL preview', said('Blocked 10.0.0.5 from DNS resolution to preview.test', 'sentinel')],
  ['a join that is rate-limited', told(JOIN, 429, 'Too Many Requests')],
  [
    "a scanner's requests",
    [
      unauthenticated('Missing Authorization headers', { agent: 'zgrab/0.x' }),
      served('/wp-login.php', 404),
      served(SEND, 404, { agent: 'curl/8.5' }),
    ],
  ],
  [
    'a name asked for in other capitals',
    said("Error looking up keys from a.test: Expected a response for server 'a.test' not 'A.test'"),
  ],
  ['a name that is invalid', said('Federation denied with a..test.', 'loop-1')],
  [
    'a token in place of a signature',
    unauthenticated('Federation denied with None.', { code: 403, agent: 'curl/8.5' }),
  ],
  ['an unstable route', [served('/_matrix/federation/unstable/org.example/x', 404)]],
  ["Fedlens's signed check", unauthenticated(badSignature('a.test'), { agent: 'Synapse/1.163.0 (Fedlens/0.1.0)' })],
  [
    "Fedlens's made-up origin, at WARNING",
    unauthenticated('Federation denied with fedlens.invalid.', { code: 403 })[0],
  ],
])('finds nothing in %s', async (_what, lines) => {
  expect(await judge(said('Starting up'), lines)).toEqual([])
})

it("gives each finding its direction, and its last line's time", async () => {
  const text = logOf(
    failed('b.test', REFUSED),
    60,
    failed('c.test', REFUSED),
    unauthenticated(badSignature('d.test')),
    refusedJoin(403, 'You are banned from this room'),
  )
  const { findings } = (await read(text, { asLog: true })).log
  const byCode = Object.fromEntries(findings.map((finding) => [finding.code, finding]))
  expect(byCode).toMatchObject({
    'connect.refused': { direction: 'outbound', lastAt: new Date(2026, 2, 1, 10, 1, 0, 2).getTime() },
    'inbound.bad-signature': { direction: 'inbound' },
    'room.banned': { direction: null },
  })
})
