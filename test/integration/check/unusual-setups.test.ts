import { createPublicKey, generateKeyPairSync, sign } from 'node:crypto'
import { once } from 'node:events'
import { createServer as createHttpsServer } from 'node:https'
import { createServer } from 'node:net'
import { duplexPair } from 'node:stream'
import { createServer as createTlsServer } from 'node:tls'
import { describe, expect, it, onTestFinished } from 'vitest'
import { openNetwork } from '../../../electron/core/app/networks.ts'
import { observe } from '../../../electron/core/probe/observe.ts'
import { canonicalJson } from '../../../electron/core/probe/signing.ts'
import { checkResultOf } from '../../../electron/features/check/result.ts'
import { CertificateAuthority, certify, newSubject } from '../../../electron/features/demo/lab/certificates.ts'
import { LAB_IP } from '../../../electron/features/demo/lab/layout.ts'
import { json, page } from '../../../electron/features/demo/lab/server.ts'
import { settingsFor } from '../../../electron/features/demo/realm.ts'
import { parseServerName } from '../../../shared/basics/server-name.ts'
import { DAY_MS } from '../../../shared/basics/time.ts'
import { labChecker, labSigning, problemsOf } from '../../support/lab.ts'

const NAME = 'hs.test'

async function checkBehind(intercept, server = {}) {
  return (await labChecker([{ name: NAME, intercept, ...server }])).check(NAME)
}

function keysOf(name, { more, old } = {}) {
  const { privateKey } = generateKeyPairSync('ed25519')
  const base64 = (bytes) => bytes.toString('base64').replace(/=+$/, '')
  const key = base64(createPublicKey(privateKey).export({ type: 'spki', format: 'der' }).subarray(-32))
  const keys = {
    server_name: name,
    valid_until_ts: Date.now() + DAY_MS,
    verify_keys: { 'ed25519:a': { key }, ...more },
    old_verify_keys: old ?? {},
  }
  const signature = base64(sign(null, Buffer.from(canonicalJson(keys)), privateKey))
  return json(200, { ...keys, signatures: { [name]: { 'ed25519:a': signature } } })
}

describe('the key that Element Server Suite once generated', () => {
  const KEY = 'l/O9hxMVKB6Lg+3Hqf0FQQZhVESQcMzbPN1Cz2nM3og'
  const OTHER = 'x1YFkPUwoKBnS69Yfxhpjc5Y8cd2nLPElJFdqCcJk4E'
  const expiring = (key, inMs) => ({ old: { 'ed25519:0': { key, expired_ts: Date.now() + inMs } } })

  it.each([
    ['in use', { more: { 'ed25519:0': { key: KEY } } }, ['warning']],
    ['with padding, under another ID', { more: { 'ed25519:x': { key: `${KEY}=` } } }, ['warning']],
    ['as an old key', expiring(KEY, -DAY_MS), ['info']],
    ['as an old key that has yet to expire', expiring(KEY, DAY_MS), ['warning']],
    ['revoked, with a random key under its ID', expiring(OTHER, -DAY_MS), []],
    ['absent, with another key under its ID', { more: { 'ed25519:0': { key: OTHER } } }, []],
  ])('%s', async (_how, keys, severities) => {
    const report = await checkBehind(({ path }) => (path.includes('/key/') ? keysOf(NAME, keys) : undefined))
    const found = report.findings.filter(({ code }) => code === 'keys.compromised')
    expect(found.map(({ severity }) => severity)).toEqual(severities)
    expect(report.capabilities.joins).toBe('ok')
  })
})

describe('a 429', () => {
  const unavailable = { errcode: 'M_UNKNOWN', error: 'Server is unavailable' }
  it.each([
    ['that says the server is unavailable', json(429, unavailable), 'http.bad-gateway', true],
    ['that also states a wait', json(429, unavailable, { 'retry-after': '60' }), 'http.rate-limited', false],
    [
      "of Synapse's, with the same code",
      json(429, { errcode: 'M_UNKNOWN', error: 'Too many concurrent transactions' }),
      'http.rate-limited',
      true,
    ],
  ])('%s', async (_what, reply, code, isCheckedAgain) => {
    const { check } = await labChecker([
      { name: NAME, intercept: ({ path }) => (path.startsWith('/_matrix') ? reply : undefined) },
    ])
    expect(problemsOf(await check(NAME))).toEqual([`error ${code}`])
    expect((await check(NAME)).conclusive).toBe(isCheckedAgain)
  })
})

describe('a homeserver at matrix.<name>:8448', () => {
  it.each([
    ['a certificate for that host on the port of the name', { fault: 'tls.wrong-name' }, 'delegation.missing'],
    ['no site for the name on that port', { fault: 'tls.handshake' }, 'delegation.missing'],
    ['a website on that port', { fault: 'http.not-matrix' }, 'delegation.missing'],
    ['a name with no address', { fault: 'dns.not-found' }, 'dns.not-found'],
    [
      'a web page in place of the file',
      { fault: 'http.not-matrix', intercept: () => page(200, 'Home') },
      'well-known.invalid',
    ],
  ])('is found despite %s', async (_what, base, code) => {
    const lost = {
      name: `matrix.${NAME}`,
      intercept: ({ path, headers }) =>
        path.includes('/key/') && headers.host.endsWith(':8448') ? keysOf(NAME) : undefined,
    }
    const { check } = await labChecker([{ name: NAME, ...base }, lost, { ...lost, name: `matrix.${NAME}:8448` }])
    const report = await check(NAME)
    expect(problemsOf(report)).toEqual([`error ${code}`])
    expect(report.findings[0].fix).toContain(`{"m.server": "matrix.${NAME}:8448"}`)
  })
})

describe('a proxy with error pages of its own', () => {
  it.each([
    ['a 200 page', page(200, 'Request Rejected')],
    ['a 400 page', page(400)],
    ['a 418 page', page(418)],
    ['JSON', json(403, { message: 'Forbidden' })],
  ])('that refuses PUT with %s blocks PUT, and nothing else', async (_form, reply) => {
    const report = await checkBehind(({ method }) => (method === 'PUT' ? reply : undefined))
    expect(problemsOf(report)).toEqual(['error proxy.blocks-put'])
  })

  it('that refuses an escape with JSON rejects escapes', async () => {
    const report = await checkBehind(({ path }) =>
      path.includes('%2F') ? json(400, { message: 'Bad path' }) : undefined,
    )
    expect(problemsOf(report)).toEqual(['warning proxy.rejects-escapes'])
  })

  it.each(['delegation.missing', 'connect.refused'])(
    'that denies .well-known is named in the fix for %s',
    async (fault) => {
      const deny = ({ path }) => (path.startsWith('/.well-known') ? page(403) : undefined)
      const [finding] = (await checkBehind(deny, { fault, discovery: 'default-port' })).findings
      expect(finding.code).toBe(fault)
      expect(finding.fix).toContain('answers 403 for /.well-known/matrix/server')
    },
  )
})

describe('a proxy that answers in place of a working homeserver', () => {
  it('is not taken for a login where it only dresses up the refusals', async () => {
    const dress = ({ path, headers }) =>
      /\/(send|event|make_join)\//.test(path) ? page(headers.authorization ? 400 : 401, 'Hoppla') : undefined
    expect(problemsOf(await checkBehind(dress))).toEqual([])
  })

  it('is a fault where every transaction gets the same 401 page', async () => {
    const report = await checkBehind(({ path }) => (path.includes('/send/') ? page(401, 'Hoppla') : undefined))
    expect(report.verdict).toBe('failing')
  })

  it('is not said to decode paths for having a catch-all page', async () => {
    const report = await checkBehind(({ path }) => (path.endsWith('%6E') ? page(200, 'Home') : undefined))
    expect(problemsOf(report)).toEqual([])
  })

  it.each([
    [502, ['error http.bad-gateway']],
    [404, ['error http.route-missing']],
    [503, []],
  ])("with nginx's %i for joins and events gives %o", async (status, problems) => {
    const report = await checkBehind(({ path }) => (/\/(event|make_join)\//.test(path) ? page(status) : undefined))
    expect(problemsOf(report)).toEqual(problems)
  })

  it('fails the server where a firewall refuses joins alone', async () => {
    const report = await checkBehind(({ path }) => (path.includes('%21') ? page(403, 'Blocked') : undefined))
    expect(problemsOf(report)).toEqual(['error http.route-missing'])
  })

  it('is a login, not a dropped header, where its JSON stands in for that of Synapse', async () => {
    const wall = ({ path }) =>
      /\/(send|event|make_join)\//.test(path) ? json(401, { message: 'No token' }) : undefined
    expect(problemsOf(await checkBehind(wall))).toEqual(['error http.challenge'])
  })

  it('fails the server where it labels every federation answer as a page', async () => {
    const html = { 'content-type': 'text/html' }
    function relabel({ path, headers }) {
      if (path.endsWith('/version')) return json(200, { server: { name: 'Synapse', version: '1' } }, html)
      return path.includes('/send/') && !headers.authorization
        ? json(401, { errcode: 'M_UNAUTHORIZED' }, html)
        : undefined
    }
    expect(problemsOf(await checkBehind(relabel))).toEqual(['error keys.content-type'])
  })

  it.each([429, 503])("is asked again after a bare %i, which the check's own burst may have caused", async (status) => {
    const replies = [page(status)]
    const report = await checkBehind(({ method }) => (method === 'PUT' ? replies.pop() : undefined))
    expect(problemsOf(report)).toEqual([])
  })

  it('only warns of a rate limit that lets the keys and a transaction through', async () => {
    const report = await checkBehind(({ path }) => (path.endsWith('/version') ? page(429) : undefined))
    expect(problemsOf(report)).toEqual(['warning http.rate-limited'])
  })

  it.each([
    [page(404, '404 - No Such Resource'), 'removes or changes the /_matrix prefix'],
    [page(301, 'Moved', { location: 'https://www.hs.test/' }), 'do not follow redirects'],
  ])('is told apart from another site (%#)', async (reply, words) => {
    const report = await checkBehind(({ path }) => (path.startsWith('/_matrix') ? reply : undefined))
    expect(report.findings[0]).toMatchObject({ code: 'http.not-matrix', message: expect.stringContaining(words) })
  })
})

describe('a delegation that misses the homeserver', () => {
  const delegating =
    (to) =>
    ({ path }) =>
      path.endsWith('/matrix/server') ? json(200, { 'm.server': to }) : undefined

  it.each([
    [`matrix.${NAME}`, 'connect.refused'],
    [`matrx.${NAME}:443`, 'dns.not-found'],
    [`${NAME}:443`, 'http.not-matrix'],
    [`matrix.${NAME}.:443`, 'well-known.invalid'],
  ])('by naming %s gets %s, and the file that is right', async (to, code) => {
    const [finding] = (await checkBehind(delegating(to), { discovery: 'well-known-explicit-port' })).findings
    expect(finding).toMatchObject({
      code,
      severity: 'error',
      stage: 'well-known',
      title: expect.stringContaining('.well-known'),
    })
    expect(finding.remedy.snippets[0].code).toBe(`{"m.server": "matrix.${NAME}:443"}`)
    expect(finding.remedy.delay).toContain('up to 1 d')
  })

  it('shows what answered where the homeserver might have been', async () => {
    const down = ({ path }) => (path.startsWith('/_matrix') ? page(502) : undefined)
    const [finding] = (await checkBehind(down, { fault: 'delegation.missing' })).findings
    expect(finding.evidence).toContain(`No homeserver at ${NAME}:443 either: 502`)
  })
})

it('refuses a certificate that has the name only as its common name, as Synapse does', async () => {
  const [root, subject] = [newSubject('Root'), newSubject(NAME)]
  const dates = { notBefore: Date.now() - DAY_MS, notAfter: Date.now() + 90 * DAY_MS }
  const key = subject.privateKey.export({ type: 'sec1', format: 'pem' })
  const cert = certify(subject, root, { ...dates, names: [] })
  const listener = createHttpsServer({ key, cert }, (_request, response) => response.end())
  await once(listener.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void listener.close())

  const { lab, check } = await labChecker()
  const caFile = lab.write('other-root.pem', certify(root, root, { ...dates, names: null }))
  const report = await check(`${NAME}:8448`, { caFile, connectTo: [`::127.0.0.1:${listener.address().port}`] })
  expect(report.findings[0].message).toContain('only as its common name')
})

it('passes a server whose name has capitals, and signs for that spelling', async () => {
  const signedFor = new Set()
  function intercept({ path, headers }) {
    const destination = /destination="(.*?)"/.exec(headers.authorization ?? '')?.[1]
    if (destination) signedFor.add(destination)
    return destination ? json(200, { pdus: {} }) : path.includes('/key/') ? keysOf('HS.test') : undefined
  }
  const { lab, check } = await labChecker([{ name: NAME, intercept }])
  const report = await check('HS.test', labSigning(lab))
  expect(problemsOf(report)).toEqual([])
  expect(report.notes).toContainEqual(expect.stringContaining('spells its name HS.test'))
  expect([...signedFor]).toEqual(['HS.test'])
})

it('blames the handshake where TLS 1.3 demands a client certificate', async () => {
  const authority = new CertificateAuthority()
  const tls = createTlsServer({ key: authority.keyPem, cert: authority.issue([NAME]), requestCert: true })
  // The socket stays open after the alert, so that no reset can overtake it.
  const listener = createServer((socket) => {
    const [outer, inner] = duplexPair()
    outer.on('error', () => undefined).on('data', (bytes) => socket.write(bytes))
    socket.on('error', () => undefined).on('data', (bytes) => outer.write(bytes))
    tls.emit('connection', inner)
  })
  await once(listener.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void listener.close())

  const { lab, check } = await labChecker()
  const caFile = lab.write('other-root.pem', authority.rootPem)
  const report = await check(`${NAME}:8448`, { caFile, connectTo: [`::127.0.0.1:${listener.address().port}`] })
  expect(problemsOf(report)).toEqual(['error tls.handshake'])
  expect(report.findings[0].message).toContain('certificate required')
})

it('notes an address that comes from the hosts file', async () => {
  const { context, check } = await labChecker([{ name: NAME }])
  const settings = await settingsFor(context, 'own')
  const network = openNetwork(context, settings, { fresh: true })
  network.dns.hosts.set(NAME, [LAB_IP])
  const seen = await observe(network, parseServerName(NAME), 'check').finally(() => network.close())
  const note = expect.stringContaining(`hosts file gives the address of ${NAME}`)
  expect(checkResultOf({ ...seen, knownKeys: [] }, 0).notes).toContainEqual(note)
  expect((await check(NAME)).notes).not.toContainEqual(note)
})
