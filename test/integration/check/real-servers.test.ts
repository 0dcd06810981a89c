import { randomBytes } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest'
import { LAB_IP } from '../../../electron/lab/addresses.ts'
import { runCli } from '../../support/cli.ts'
import { startDendrite } from '../../support/dendrite.ts'
import { findingIn, labChecker, PATIENT_SECONDS, problemsOf } from '../../support/lab.ts'
import { reservePort } from '../../support/ports.ts'
import { lacks } from '../../support/programs.ts'
import { CORRECT_SITES, startProxy } from '../../support/proxies.ts'
import { startSynapse } from '../../support/synapse.ts'

const NAME = 'hs.test'
const WITH_PORT = `${NAME}:8450`
const CERTIFIED = [NAME, `matrix.${NAME}`, LAB_IP]
const at = (port) => `127.0.0.1:${port}`

/** The lab provides DNS and the name's web site. `route` then sends one `HOST:PORT` to a real proxy. */
async function behind(kind, site, discovery = 'well-known-explicit-port') {
  const { lab, check } = await labChecker([{ name: NAME, discovery }])
  const proxy = await startProxy(kind, lab.issue(CERTIFIED), site)
  onTestFinished(proxy.stop)
  const route = (place) => ({ connectTo: [`${place}:${at(proxy.port)}`, ...lab.settings.connectTo] })
  return {
    lab,
    proxy,
    route,
    checkVia: (place, name = NAME) => check(name, route(place)),
    check: (settings) => check(NAME, { ...route(`matrix.${NAME}:443`), ...settings }),
  }
}

/** A finding's setting as printed, with the homeserver's real port put in, as its advice says to. */
const printedSetting = (report, port) => report.findings[0].remedy.snippets.at(-1).code.replaceAll(at(8008), at(port))

const nginxSite = (pass, more = '') =>
  `location /_matrix/ { proxy_pass http://${pass}; client_max_body_size 50M; ${more} }`
const apacheSite = (upstream, more) => `${CORRECT_SITES.apache(upstream)}\n${more}`
const haproxySite = (upstream, more) => `${CORRECT_SITES.haproxy(upstream)}\n  ${more}`

const MISTAKES = [
  ['nginx', 'a path in proxy_pass', 'error proxy.rewrites-path', (up) => nginxSite(`${up}/_matrix/`)],
  [
    'nginx',
    'a rule against escapes',
    'warning proxy.rejects-escapes',
    (up) => nginxSite(up, 'if ($request_uri ~* "%2f") { return 400; }'),
  ],
  [
    'nginx',
    'a cleared header',
    'error proxy.strips-authorization',
    (up) => nginxSite(up, 'proxy_set_header Authorization "";'),
  ],
  ['nginx', 'limit_except', 'error proxy.blocks-put', (up) => nginxSite(up, 'limit_except GET POST { deny all; }')],
  [
    'nginx',
    'a dropped PUT',
    'error proxy.blocks-put',
    (up) => nginxSite(up, 'if ($request_method = PUT) { return 444; }'),
  ],
  [
    'nginx',
    'the default body size',
    'warning proxy.body-limit',
    (up) => `location /_matrix/ { proxy_pass http://${up}; }`,
  ],
  [
    'nginx',
    'only client paths',
    'error http.client-only',
    (up) => `location /_matrix/client/ { proxy_pass http://${up}; }`,
  ],
  [
    'nginx',
    'no key path',
    'error http.not-matrix',
    (up) => `location /_matrix/federation/ { proxy_pass http://${up}; client_max_body_size 50M; }`,
  ],
  [
    'nginx',
    'a login',
    'error http.challenge',
    (up) => `auth_basic "Staff"; auth_basic_user_file /dev/null; ${nginxSite(up)}`,
  ],
  ['nginx', 'a wrong port', 'error http.bad-gateway', (_, closed) => nginxSite(closed)],
  ['apache', 'no nocanon', 'error proxy.rewrites-path', (up) => CORRECT_SITES.apache(up).replace(' nocanon', '')],
  [
    'apache',
    'no AllowEncodedSlashes',
    'warning proxy.rejects-escapes',
    (up) => CORRECT_SITES.apache(up).replace('NoDecode', 'Off'),
  ],
  [
    'apache',
    'an unset header',
    'error proxy.strips-authorization',
    (up) => apacheSite(up, 'RequestHeader unset Authorization'),
  ],
  [
    'apache',
    'a Limit section',
    'error proxy.blocks-put',
    (up) => apacheSite(up, '<Location />\n<Limit PUT>\nRequire all denied\n</Limit>\n</Location>'),
  ],
  [
    'apache',
    'a rule on the length',
    'warning proxy.body-limit',
    (up) => apacheSite(up, 'RewriteEngine on\nRewriteCond %{HTTP:Content-Length} -gt1048576\nRewriteRule ^ - [R=413]'),
  ],
  ['apache', 'a wrong port', 'error http.bad-gateway', (_, closed) => CORRECT_SITES.apache(closed)],
  [
    'haproxy',
    'a decoded path',
    'error proxy.rewrites-path',
    (up) => haproxySite(up, 'http-request set-path %[path,url_dec]'),
  ],
  [
    'haproxy',
    'a rule against escapes',
    'warning proxy.rejects-escapes',
    (up) => haproxySite(up, 'http-request deny deny_status 400 if { path_sub -i %23 }'),
  ],
  [
    'haproxy',
    'del-header',
    'error proxy.strips-authorization',
    (up) => haproxySite(up, 'http-request del-header Authorization'),
  ],
  [
    'haproxy',
    'a rule on the method',
    'error proxy.blocks-put',
    (up) => haproxySite(up, 'http-request deny if METH_PUT'),
  ],
  [
    'haproxy',
    'a rule on the length',
    'warning proxy.body-limit',
    (up) => haproxySite(up, 'http-request deny deny_status 413 if { req.hdr_val(content-length) gt 1048576 }'),
  ],
  ['haproxy', 'a wrong port', 'error http.bad-gateway', (_, closed) => CORRECT_SITES.haproxy(closed)],
  ['caddy', 'a wrong port', 'error http.bad-gateway', (_, closed) => CORRECT_SITES.caddy(closed)],
  ['caddy', 'handle_path', 'error http.not-matrix', (up) => `handle_path /_matrix/* {\nreverse_proxy ${up}\n}`],
  [
    'caddy',
    'header_up',
    'error proxy.strips-authorization',
    (up) => `reverse_proxy ${up} {\nheader_up -Authorization\n}`,
  ],
]

const CADDY_CATCH_ALL = 'handle {\nrespond "Blog" 404\n}'
/** Sites whose own lines stay where they are when the printed setting is pasted in. */
const CATCH_ALLS = [
  ['nginx', (up) => `location ~ ^(/_matrix|/_synapse/client) { proxy_pass http://${up}; }`],
  ['apache', (up) => `ProxyPass / http://${up}/`],
  ['caddy', () => CADDY_CATCH_ALL],
  ['caddy', (up) => `reverse_proxy ${up} {\nheader_up -Authorization\n}`],
]

const DISCOVERIES = [
  ['default-port', `${NAME}:8448`, 'default-port'],
  ['srv', `fed.${NAME}:8449`, 'srv'],
  ['legacy-srv', `fed.${NAME}:8449`, 'srv'],
  ['well-known-explicit-port', `matrix.${NAME}:443`, 'well-known-explicit-port'],
  ['well-known-default-port', `matrix.${NAME}:8448`, 'well-known-default-port'],
  ['well-known-srv', `fed.${NAME}:8449`, 'well-known-srv'],
  ['well-known-legacy-srv', `fed.${NAME}:8449`, 'well-known-srv'],
  ['well-known-ip-literal', `${LAB_IP}:`, 'well-known-ip-literal'],
]
const KINDS = Object.keys(CORRECT_SITES)

describe.skipIf(lacks('Synapse behind real proxies', 'synapse', ...KINDS))('a real Synapse', () => {
  const servers = {}
  const plain = (serverName, options) => startSynapse({ serverName, tls: false, ...options })

  beforeAll(async () => {
    const starts = { main: plain(NAME), withPort: plain(WITH_PORT), literal: plain(LAB_IP), origin: startSynapse() }
    for (const [role, start] of Object.entries(starts)) servers[role] = await start
  })
  afterAll(() => Promise.all(Object.values(servers).map((server) => server.stop())))

  /** The origin's keys are fetched from it directly, so its CA joins the lab's. */
  const signing = (lab, signingKeyFile = servers.origin.signingKeyFile) => ({
    origin: servers.origin.serverName,
    signingKeyFile,
    caFile: lab.write(
      'both.pem',
      [lab.settings.caFile, servers.origin.caFile].map((file) => readFileSync(file, 'utf8')).join(''),
    ),
  })

  it.each(MISTAKES)(
    'behind %s with %s gets %s, and ok with the printed fix',
    async (kind, _mistake, expected, site) => {
      const { proxy, check } = await behind(kind, site(at(servers.main.port), at(await reservePort())))
      const broken = await check()
      expect(problemsOf(broken)).toEqual([expected])
      expect(broken.findings[0].remedy.snippets[0].label.toLowerCase()).toContain(kind)

      await proxy.configure(printedSetting(broken, servers.main.port))
      expect(await check()).toMatchObject({ verdict: 'ok' })
    },
  )

  it.each(CATCH_ALLS)('behind %s is ok with the printed setting pasted beside the old one (%#)', async (kind, site) => {
    const old = site(at(servers.main.port))
    const { proxy, check } = await behind(kind, old)
    const broken = await check()
    expect(broken.verdict).not.toBe('ok')

    await proxy.configure(`${printedSetting(broken, servers.main.port)}\n${old}`)
    expect(await check()).toMatchObject({ verdict: 'ok' })
  })

  it('behind an HAProxy that routes nothing to it is ok with the printed rule and backend', async () => {
    const website = 'default_backend website\nbackend website\n  http-request deny deny_status 404'
    const { proxy, check } = await behind('haproxy', `${website}\nbackend matrix`)
    const broken = await check()
    expect(problemsOf(broken)).toEqual(['error http.not-matrix'])

    const [rule] = broken.findings[0].remedy.snippets
    await proxy.configure([rule.code, website, printedSetting(broken, servers.main.port)].join('\n'))
    expect(await check()).toMatchObject({ verdict: 'ok' })
  })

  it('behind an Apache without nocanon, itself behind HAProxy, gets the fix for Apache', async () => {
    const { lab, proxy, check } = await behind('haproxy', CORRECT_SITES.haproxy(at(servers.main.port)))
    const inner = await startProxy(
      'apache',
      lab.issue(CERTIFIED),
      CORRECT_SITES.apache(at(servers.main.port)).replace(' nocanon', ''),
    )
    onTestFinished(inner.stop)
    await proxy.configure(`${CORRECT_SITES.haproxy(at(inner.port))} ssl verify none`)
    const broken = await check()
    expect(problemsOf(broken)).toEqual(['error proxy.rewrites-path'])

    await inner.configure(printedSetting(broken, servers.main.port))
    expect(await check()).toMatchObject({ verdict: 'ok' })
  })

  it('behind a Caddy login is ok with the printed matcher', async () => {
    const login = (matcher) => `basicauth ${matcher} {\nstaff $2a$04$${'a'.repeat(53)}\n}`
    const { proxy, check } = await behind('caddy', login(''))
    const broken = await check()
    expect(problemsOf(broken)).toEqual(['error http.challenge'])

    await proxy.configure(`${login('@protected')}\n${printedSetting(broken, servers.main.port)}`)
    expect(await check()).toMatchObject({ verdict: 'ok' })
  })

  it.each(KINDS)('behind %s with an expired certificate gets the setting for that proxy', async (kind) => {
    const { lab, check } = await labChecker([{ name: NAME }])
    const proxy = await startProxy(kind, lab.issue([NAME], 'expired'), CORRECT_SITES[kind](at(servers.main.port)))
    onTestFinished(proxy.stop)
    const report = await check(WITH_PORT, { connectTo: [`::${at(proxy.port)}`] })
    expect(problemsOf(report)).toEqual(['error tls.expired'])
    expect(report.findings[0].remedy.snippets.at(-1).label.toLowerCase()).toContain(kind)
  })

  it('without a federation resource gets http.client-only behind each proxy, and ok with the printed resources', async () => {
    const port = await reservePort()
    servers.clientOnly = await plain(NAME, { port, resources: ['client'] })
    const setUps = await Promise.all(
      ['nginx', 'apache', 'haproxy'].map((kind) => behind(kind, CORRECT_SITES[kind](at(port)))),
    )
    const reports = await Promise.all(setUps.map(({ check }) => check()))
    expect(reports.map(problemsOf)).toEqual(Array(3).fill(['error http.client-only']))

    await servers.clientOnly.stop()
    const resources = /names: \[(.*)\]/.exec(reports[0].findings[0].fix)[1].split(', ')
    servers.clientOnly = await plain(NAME, { port, resources })
    // Apache leaves a backend that has failed alone for a minute.
    await setUps[1].proxy.configure(CORRECT_SITES.apache(at(port)))
    for (const { check } of setUps) expect(await check()).toMatchObject({ verdict: 'ok' })
  })

  it.each(KINDS)('behind a correct %s is ok in every discovery case, with every proxy test passed', async (kind) => {
    const { lab, proxy, checkVia } = await behind(kind, CORRECT_SITES[kind](at(servers.main.port)))
    function expectClean(report, via) {
      expect([report.verdict, problemsOf(report), report.endpoints[0].via]).toEqual(['ok', [], via])
      expect(report.endpoints[0].proxyTests.map(({ status }) => status)).toEqual(Array(5).fill('ok'))
    }
    for (const [discovery, place, via] of DISCOVERIES) {
      lab.set({ name: NAME, discovery })
      expectClean(await checkVia(place), via)
    }
    await proxy.configure(CORRECT_SITES[kind](at(servers.withPort.port)))
    expectClean(await checkVia(WITH_PORT, WITH_PORT), 'explicit-port')
    await proxy.configure(CORRECT_SITES[kind](at(servers.literal.port)))
    expectClean(await checkVia(`${LAB_IP}:8448`, LAB_IP), 'ip-literal')
  })

  it.each([
    ['nginx', CORRECT_SITES.nginx],
    ['caddy', (up) => `handle /_matrix/* {\nreverse_proxy ${up}\n}\n${CADDY_CATCH_ALL}`],
    ['haproxy', (up) => haproxySite(up, 'http-request deny unless { path_beg /_matrix/ }')],
  ])('on port 443 of %s alone gets delegation.missing, and ok with the printed setting', async (kind, siteFor) => {
    const site = siteFor(at(servers.main.port))
    const { proxy, checkVia } = await behind(kind, site)
    const broken = await checkVia(`${NAME}:443`)
    expect(problemsOf(broken)).toEqual(['error delegation.missing'])

    await proxy.configure(`${printedSetting(broken)}\n${site}`)
    expect(await checkVia(`${NAME}:443`)).toMatchObject({ verdict: 'ok' })
  })

  it('settles with a signed request what a decoded letter leaves open', async () => {
    const upstream = at(servers.main.port)
    const decoding = (escape, character) => `http-request replace-path (.*)${escape}(.*) \\1${character}\\2`
    const { lab, proxy, check } = await behind('haproxy', haproxySite(upstream, decoding('%6E', 'n')))
    const unsigned = await check()
    expect(unsigned.verdict).toBe('ok')
    expect(unsigned.steps.find(({ name }) => name === 'proxy')).toMatchObject({
      status: 'unknown',
      detail: expect.stringContaining('could not tell'),
    })
    expect((await check(signing(lab))).steps.find(({ name }) => name === 'proxy').status).toBe('ok')

    await proxy.configure(haproxySite(upstream, `${decoding('%6E', 'n')}\n  ${decoding('%21', '!')}`))
    expect(problemsOf(await check(signing(lab)))).toEqual(['error proxy.rewrites-path'])
  })

  /** The origin's key ID with another key, and a key that the origin has never had. */
  function wrongKeys(lab) {
    const [, version] = readFileSync(servers.origin.signingKeyFile, 'utf8').split(' ')
    return [version, 'a_other'].map((id) =>
      lab.write(`${id}.key`, `ed25519 ${id} ${randomBytes(32).toString('base64')}\n`),
    )
  }

  it('accepts a check signed by a second Synapse, and rejects one signed with a wrong key', async () => {
    const { lab, check } = await behind('nginx', CORRECT_SITES.nginx(at(servers.main.port)))
    expect(await check(signing(lab))).toMatchObject({ verdict: 'ok' })
    for (const file of wrongKeys(lab))
      expect(problemsOf(await check(signing(lab, file)))).toEqual(['error send.rejected-signature'])
  })

  it('points a signer whose server is down at that server', async () => {
    const { lab, check } = await behind('nginx', CORRECT_SITES.nginx(at(servers.main.port)))
    const origin = `localhost:${await reservePort()}`
    const report = await check({ ...signing(lab), origin })
    expect(findingIn(report, 'send.cannot-fetch-our-keys').fix).toContain(`fedlens check ${origin}`)
  })

  it.each([
    ['well-known-explicit-port', [`${NAME}:443`, `matrix.${NAME}:443`]],
    ['srv', [`fed.${NAME}:8449`]],
  ])('is swept behind nginx by %s: unsigned, signed, and signed with a wrong key', async (via, places) => {
    const wellKnown = `location = /.well-known/matrix/server { return 200 '{"m.server": "matrix.${NAME}:443"}'; }`
    const { lab, proxy } = await behind('nginx', `${CORRECT_SITES.nginx(at(servers.main.port))}\n${wellKnown}`, via)
    const rules = places.flatMap((place) => ['--connect-to', `${place}:${at(proxy.port)}`])
    async function sweep({ origin, signingKeyFile, caFile } = {}) {
      const signed = origin ? ['--origin', origin, '--signing-key', signingKeyFile, '--ca', caFile] : []
      const args = ['sweep', '-', '--json', '--timeout', String(PATIENT_SECONDS), ...rules, ...lab.flags, ...signed]
      return (await runCli(args, { input: NAME })).json.destinations[0]
    }
    const accepted = () => servers.main.log().match(/ 200 "PUT \/_matrix\/federation\/v1\/send\/fedlens-/g)?.length ?? 0

    expect(await sweep()).toMatchObject({ outcome: 'reachable', software: { name: 'Synapse' } })
    const before = accepted()
    expect(await sweep(signing(lab))).toMatchObject({ outcome: 'reachable', cause: null })
    await expect.poll(accepted).toBeGreaterThan(before)
    for (const file of wrongKeys(lab))
      expect(await sweep(signing(lab, file))).toMatchObject({
        outcome: 'unreachable',
        cause: 'send.rejected-signature',
      })
  })
})

describe.skipIf(lacks('Dendrite behind real proxies', 'dendrite', ...KINDS))('a real Dendrite', () => {
  let dendrite
  beforeAll(async () => void (dendrite = await startDendrite(NAME)))
  afterAll(() => dendrite?.stop())

  it.each(KINDS)('behind a correct %s is ok', async (kind) => {
    const report = await (await behind(kind, CORRECT_SITES[kind](at(dendrite.port)))).check()
    expect([report.verdict, problemsOf(report), report.software.name]).toEqual(['ok', [], 'Dendrite'])
  })

  it('behind an HAProxy that cuts the prefix off is not said to answer clients, nor taken for Traefik', async () => {
    const site = haproxySite(at(dendrite.port), 'http-request replace-path /_matrix(.*) \\1')
    const report = await (await behind('haproxy', site)).check()
    expect([problemsOf(report), report.endpoints[0].proxy]).toEqual([['error http.not-matrix'], 'HAProxy'])
  })

  it.each(MISTAKES.filter(([kind, , expected]) => kind === 'nginx' && expected.includes('proxy.')))(
    'behind %s with %s gets %s',
    async (kind, _mistake, expected, site) => {
      const { check } = await behind(kind, site(at(dendrite.port)))
      expect(problemsOf(await check())).toEqual([expected])
    },
  )
})
