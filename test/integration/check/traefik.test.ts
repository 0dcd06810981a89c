import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest'
import { checkServer } from '../../../electron/services/check/check.ts'
import { testContext } from '../../support/context.ts'
import { PATIENT_SECONDS, problemsOf } from '../../support/lab.ts'
import { reservePort } from '../../support/ports.ts'
import { lacks } from '../../support/programs.ts'
import { startSynapse } from '../../support/synapse.ts'
import { testCa } from '../../support/test-ca.ts'
import { startTraefik } from '../../support/traefik.ts'

const ROUTER = 'traefik.http.routers.synapse'
const HOST = 'Host(`localhost`)'

const labels = (port, rule = HOST) =>
  `${ROUTER}.rule=${rule}\n${ROUTER}.tls=true\ntraefik.http.services.matrix.loadbalancer.server.port=${port}`
const routing = (rule) => (port) => labels(port, `${HOST} && ${rule}`)
const behind = (middleware) => (port) =>
  `${labels(port)}\n${ROUTER}.middlewares=m\ntraefik.http.middlewares.m.${middleware}`

const MISTAKES = [
  ['only client paths', 'error http.client-only', routing('PathPrefix(`/_matrix/client`)')],
  ['no key path', 'error http.not-matrix', routing('PathPrefix(`/_matrix/federation`)')],
  ['a rule on the method', 'error proxy.blocks-put', routing('Method(`GET`)')],
  ['a stripped prefix', 'error http.not-matrix', behind('stripprefix.prefixes=/_matrix')],
  ['a list of allowed addresses', 'error http.not-matrix', behind('ipallowlist.sourcerange=10.0.0.0/8')],
  ['a login', 'error http.challenge', behind('basicauth.users=staff:none')],
  ['a cleared header', 'error proxy.strips-authorization', behind('headers.customrequestheaders.Authorization=')],
  ['a small buffer', 'warning proxy.body-limit', behind('buffering.maxRequestBodyBytes=1000000')],
  [
    'a rule against escapes',
    'warning proxy.rejects-escapes',
    (port) => `${labels(port)}\n--entryPoints.websecure.http.encodedCharacters.allowEncodedSlash=false`,
  ],
  ['a wrong port', 'error http.bad-gateway', (_, closed) => labels(closed)],
]

describe.skipIf(lacks('Synapse behind Traefik', 'synapse', 'traefik'))('a real Synapse behind Traefik', () => {
  let traefik, host, guest
  beforeAll(async () => {
    traefik = await startTraefik(await (await testCa()).issue('localhost'), '')
    host = await startSynapse({ serverName: `localhost:${traefik.port}`, tls: false })
    guest = await startSynapse()
  })
  afterAll(() => Promise.all([traefik, host, guest].map((each) => each?.stop())))

  function check(port = traefik.port) {
    const connectTo = [`localhost::127.0.0.1:${port}`]
    const flags = { caFile: host.caFile, allowPrivate: true, connectTo, timeoutSeconds: PATIENT_SECONDS }
    return checkServer(testContext({ flags }), host.serverName)
  }

  it('is ok when set up correctly, and can be joined', async () => {
    await traefik.configure(labels(host.port))
    const report = await check()
    expect([report.verdict, problemsOf(report), report.endpoints[0].proxy]).toEqual(['ok', [], 'Traefik'])

    const [alice, bob] = [await host.register('alice'), await guest.register('bob')]
    const room = await alice.createRoom()
    await bob.join(room, host.serverName)
    await bob.send(room, 'hello')
    await expect.poll(() => alice.messages(room), { timeout: PATIENT_SECONDS * 1000 }).toContain('hello')
  })

  it.each(MISTAKES)('with %s gets %s, and ok with the printed fix pasted in', async (_mistake, expected, siteFor) => {
    const site = siteFor(host.port, await reservePort())
    await traefik.configure(site)
    const broken = await check()
    expect(problemsOf(broken)).toEqual([expected])
    const [{ label, code }] = broken.findings[0].remedy.snippets
    expect(label).toContain('Traefik')

    await traefik.configure(`${site}\n${code.replace('8008', host.port)}`)
    expect(await check()).toMatchObject({ verdict: 'ok' })
  })

  it("with Traefik's default certificate is pointed to a resolver, and not to certbot", async () => {
    const bare = await startTraefik(undefined, labels(host.port))
    onTestFinished(bare.stop)
    const report = await check(bare.port)
    expect(problemsOf(report)).toEqual(['error tls.self-signed'])
    expect(report.findings[0].remedy.snippets).toMatchObject([{ code: expect.stringContaining('certresolver') }])
  })
})
