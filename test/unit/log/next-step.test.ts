import { describe, expect, it } from 'vitest'
import {
  failed,
  KEYS,
  logOf,
  noAddress,
  noKey,
  PROFILE,
  REFUSED,
  refusedJoin,
  said,
  SEND,
  served,
  stamped,
  status,
  summaryOf,
  UNVERIFIED,
  V1,
  wellKnownFails,
  badSignature,
  unauthenticated,
} from '../../support/synapse-lines.ts'

const STARTS = said('Server hostname: home.test', 'main')
const nextOf = async (...lines) => (await summaryOf(logOf(lines))).findings[0].next

describe("a finding's next step", () => {
  // prettier-ignore
  const AT_EITHER_END = [
    ['a refused certificate', failed('a.test', UNVERIFIED)],
    ['a refused connection', failed('a.test', REFUSED)],
    ['no address', failed('a.test', noAddress('a.test'))],
    ['a dropped connection', failed('a.test', 'ResponseNeverReceived:[ConnectionLost()]')],
    ['a refused .well-known', [wellKnownFails('a.test', 'certificate verify failed'), failed('a.test', REFUSED)]],
    ['a firewall before the keys', failed('a.test', status(403), { path: KEYS })],
    ['keys that the other cannot fetch', refusedJoin(401, noKey('home.test'), { path: PROFILE })],
  ]
  const AT_THE_OTHER = [['a proxy that answers 502', failed('a.test', status(502))]]
  const AT_HOME = [['a decoded path', unauthenticated(badSignature('a.test'), { path: `${V1}/event/$abc` })]]

  it.each([...AT_EITHER_END, ...AT_THE_OTHER, ...AT_HOME])('tests both directions after %s', async (_what, lines) => {
    expect(await nextOf(STARTS, lines)).toEqual({ command: 'between', own: 'home.test', other: 'a.test' })
  })

  it.each(AT_EITHER_END)('does so after %s in a log that does not name its server', async (_what, lines) => {
    expect(await nextOf(lines)).toEqual({ command: 'between', own: null, other: 'a.test' })
  })

  it('checks one server where the other has no name and no part in the fault', async () => {
    expect(await nextOf(AT_THE_OTHER[0][1])).toEqual({ command: 'check', server: 'a.test' })
    expect(await nextOf(STARTS, served(SEND, 404))).toEqual({ command: 'check', server: 'home.test' })
  })
})

describe("a log's own server", () => {
  const serverOf = async (...lines) => (await summaryOf(logOf(lines, failed('a.test', REFUSED)))).server
  const ofProfile = `${V1}/query/profile?user_id=%40me%3Ahome.test%3A8448&field=displayname`

  // prettier-ignore
  it.each([
    ['a sign-in', said('Logging in user @me:home.test:8448 on device CRAHYAGBLR')],
    ['a profile that it served', served(ofProfile, 200, { from: 'a.test' })],
    ['an alias that it served', served(`${V1}/query/directory?room_alias=%23garden%3Ahome.test%3A8448`, 200, { from: 'a.test' })],
    ["a user's request through Fedlens", served('/_matrix/client/v3/joined_rooms', 200, { from: '@me:home.test:8448', agent: 'Fedlens/0.1.0' })],
  ])('is named by %s', async (_what, line) => {
    expect(await serverOf(line)).toBe('home.test:8448')
  })

  it("is not taken from a query that it refused, or from another server's words", async () => {
    expect(await serverOf(served(ofProfile, 400, { from: 'a.test' }))).toBeNull()
    expect(await serverOf(refusedJoin(401, noKey('other.test'), { path: PROFILE }))).toBeNull()
  })

  it.each([
    ['home.test', 'home.test'],
    ['unknown_server_from_sentinel_context', null],
  ])('is read from a structured record with %s', async (name, expected) => {
    const [{ message, logger, request }] = stamped([failed('a.test', REFUSED)])
    const record = { log: message, namespace: logger, level: 'INFO', request, server_name: name }
    expect((await summaryOf(`${JSON.stringify(record)}\n`)).server).toBe(expected)
  })
})
