import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { checkServer } from '../../../electron/services/check/check.ts'
import { testContext } from '../../support/context.ts'
import { PATIENT_SECONDS } from '../../support/lab.ts'
import { reservePort } from '../../support/ports.ts'
import { lacks } from '../../support/programs.ts'
import { CORRECT_SITES, startProxy } from '../../support/proxies.ts'
import { startSynapse } from '../../support/synapse.ts'
import { testCa } from '../../support/test-ca.ts'

const before = (settings) => (up, closed) => `${settings.replace('CLOSED', closed)}\n${CORRECT_SITES.nginx(up)}`
const location = (pass, more = '') => `location /_matrix/ { proxy_pass http://${pass}; ${more} }`

/** Whether a join gets through each nginx site. The test holds both Synapse and Fedlens to it. */
const SITES = [
  ['a rule against %2F', true, before('if ($request_uri ~* "%2f") { return 400; }')],
  [
    'error pages of its own',
    true,
    before('proxy_intercept_errors on; error_page 400 401 404 @page; location @page { return 401 "<h1>Hoppla</h1>"; }'),
  ],
  [
    'a made-up version',
    true,
    before(`location = /_matrix/federation/v1/version { return 200 '{"server": {"name": "x", "version": "0"}}'; }`),
  ],
  ['a path in proxy_pass', false, (up) => location(`${up}/_matrix/`)],
  ['a slash in proxy_pass', false, (up) => location(`${up}/`)],
  ['a cleared Authorization', false, (up) => location(up, 'proxy_set_header Authorization "";')],
  ['limit_except', false, (up) => location(up, 'limit_except GET POST { deny all; }')],
  ['a dead worker for joins', false, before('location ~ /(make_join|send_join)/ { proxy_pass http://CLOSED; }')],
  ['only /send and the keys', false, (up) => `location ~ /(key|send)/ { proxy_pass http://${up}; }`],
  // Last, to show that the failures above left no backoff behind.
  ['the default body size', true, (up) => location(up)],
]

describe.skipIf(lacks('Verdicts against a real join', 'synapse', 'nginx'))('a Synapse behind nginx', () => {
  let proxy, host, guest, alice, bob
  beforeAll(async () => {
    proxy = await startProxy('nginx', await (await testCa()).issue('localhost'), '')
    host = await startSynapse({ serverName: `localhost:${proxy.port}`, tls: false })
    // No pause after a failure, so that one site does not decide the next.
    guest = await startSynapse({
      config: { federation: { destination_min_retry_interval: 0, destination_max_retry_interval: 0 } },
    })
    alice = await host.register('alice')
    bob = await guest.register('bob')
  })
  afterAll(() => Promise.all([proxy, host, guest].map((each) => each?.stop())))

  async function joinAndSpeak() {
    const room = await alice.createRoom()
    const hasJoined = await bob.join(room, host.serverName).then(
      () => true,
      () => false,
    )
    if (!hasJoined) return false
    await bob.send(room, 'hello')
    await expect.poll(() => alice.messages(room), { timeout: PATIENT_SECONDS * 1000 }).toContain('hello')
    return true
  }

  it.each(SITES)('with %s can be joined: %s, and the verdict agrees', async (_name, federates, site) => {
    await proxy.configure(site(`127.0.0.1:${host.port}`, `127.0.0.1:${await reservePort()}`))
    const flags = {
      caFile: host.caFile,
      allowPrivate: true,
      connectTo: ['localhost::127.0.0.1:'],
      timeoutSeconds: PATIENT_SECONDS,
    }
    const { verdict } = await checkServer(testContext({ flags }), host.serverName)
    expect({ synapse: await joinAndSpeak(), fedlens: verdict !== 'failing' }).toEqual({
      synapse: federates,
      fedlens: federates,
    })
  })
})
