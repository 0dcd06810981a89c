import { Readable } from 'node:stream'
import { describe, expect, it, onTestFinished } from 'vitest'
import { LAB_IP } from '../../../electron/features/demo/lab/layout.ts'
import { json } from '../../../electron/features/demo/lab/server.ts'
import { hasSignals, runCli, startCli } from '../../support/cli.ts'
import { labChecker, PATIENT_SECONDS, problemsOf } from '../../support/lab.ts'

const HOSTILE = "\u001b[2J\u009b31m```\n# <img src=x> [a](https://evil.test) @room '; rm -rf ~ #$(id)"
const hostileKeys = json(200, { server_name: HOSTILE, verify_keys: { [`ed25519:${HOSTILE}`]: { key: HOSTILE } } })
const answering = (name, pattern, reply, more) => ({
  name,
  ...more,
  intercept: ({ path }) => (pattern.test(path) ? reply() : undefined),
})

const SERVERS = [
  { name: 'good.test', discovery: 'well-known-srv' },
  { name: 'expired.test', fault: 'tls.expired' },
  { name: 'closed.test', fault: 'connect.refused' },
  { name: 'small.test', fault: 'proxy.body-limit' },
  answering('keys.test', /\/key\//, () => hostileKeys, { software: { name: HOSTILE, version: HOSTILE } }),
  answering('file.test', /matrix\/server/, () => json(200, { 'm.server': HOSTILE })),
  answering('page.test', /_matrix/, () => ({ status: 502, body: `<title>${HOSTILE}</title>` })),
]

async function commandLine() {
  const { lab } = await labChecker(SERVERS)
  const flags = [...lab.flags, '--timeout', String(PATIENT_SECONDS)]
  return { flags, check: (...args) => runCli(['check', ...args, ...flags]) }
}

describe('fedlens check', () => {
  it.each([
    ['good.test', 0, 'Other servers can reach good.test. Outbound federation was not tested.', 'signature valid'],
    [
      'small.test',
      0,
      'Other servers can reach small.test, with 1 warning: the proxy limits request size. Outbound federation was not tested.',
      'client_max_body_size 50M;',
    ],
    ['expired.test', 1, 'expired.test cannot federate: certificate expired.', 'second copy'],
  ])('on %s exits %i, with the answer on top', async (name, exitCode, answer, detail) => {
    const { code, stdout, stderr } = await (await commandLine()).check(name)
    expect([code, stdout.split('\n')[0], stderr]).toEqual([exitCode, answer, ''])
    expect(stdout).toContain(detail)
  })

  it('exits 2 on wrong usage', async () => {
    const results = await Promise.all([
      runCli(['check']),
      runCli(['check', 'a.test', '--format', 'xml']),
      runCli(['check', 'a.test', '--dns', 'nowhere']),
    ])
    expect(results.map(({ code }) => code)).toEqual([2, 2, 2])
  })

  it.each(['keys.test', 'file.test', 'page.test'])('keeps the text of %s as text', async (name) => {
    const { check } = await commandLine()
    const [text, markdown, { json: report }] = await Promise.all([
      check(name),
      check(name, '--format', 'markdown'),
      check(name, '--json'),
    ])
    expect(text.stdout).toContain('img src')
    expect(text.stdout + markdown.stdout).not.toMatch(/[^\P{Cc}\n]/u)
    expect(JSON.stringify(report.findings.map(({ remedy }) => remedy.snippets))).not.toMatch(/rm -rf|evil/)

    const prose = markdown.stdout.replace(/^(`{3,})\n[^]*?\n\1$/gm, '').replace(/\\./g, '')
    expect(prose).not.toMatch(/[<[]|```|:\/\/|^# /m)
    expect(markdown.stdout).not.toContain('@room')
  })

  it('survives a body without end', async () => {
    function* endless() {
      for (;;) yield Buffer.alloc(65_536, '[')
    }
    const { check } = await labChecker([
      answering('endless.test', /./, () => ({ status: 200, body: Readable.from(endless()) })),
    ])
    expect(problemsOf(await check('endless.test'))).toEqual(['error http.not-matrix', 'warning well-known.invalid'])
  })
})

describe("the federation tester's format", () => {
  const report = async (name) => JSON.parse((await (await commandLine()).check(name, '--format', 'tester')).stdout)

  it('has every field of a good server', async () => {
    const address = `${LAB_IP}:8449`
    const key = { 'ed25519:a_lab': expect.stringMatching(/^[\w+/]{43}$/) }
    const certificate = (SubjectCommonName, IssuerCommonName, DNSNames) => ({
      SubjectCommonName,
      IssuerCommonName,
      DNSNames,
      SHA256Fingerprint: expect.stringMatching(/^[\w+/]{43}$/),
    })
    expect(await report('good.test')).toEqual({
      WellKnownResult: { 'm.server': 'matrix.good.test', CacheExpiresAt: expect.any(Number) },
      DNSResult: {
        SRVSkipped: false,
        SRVCName: '_matrix-fed._tcp.matrix.good.test.',
        SRVRecords: [{ Target: 'fed.good.test.', Port: 8449, Priority: 10, Weight: 5 }],
        SRVError: null,
        Hosts: { 'fed.good.test.': { CName: 'fed.good.test.', Addrs: [LAB_IP], Error: null } },
        Addrs: [address],
      },
      ConnectionReports: {
        [address]: {
          Certificates: [
            certificate('matrix.good.test', 'Fedlens Lab Intermediate', ['matrix.good.test']),
            certificate('Fedlens Lab Intermediate', 'Fedlens Lab Root', null),
          ],
          Cipher: { Version: 'TLS 1.3', CipherSuite: expect.stringMatching(/^TLS_/) },
          Checks: {
            AllChecksOK: true,
            MatchingServerName: true,
            FutureValidUntilTS: true,
            HasEd25519Key: true,
            AllEd25519ChecksOK: true,
            Ed25519Checks: { 'ed25519:a_lab': { ValidEd25519: true, MatchingSignature: true } },
            ValidCertificates: true,
          },
          Errors: [],
          Ed25519VerifyKeys: key,
          Info: {},
          Keys: expect.objectContaining({ server_name: 'good.test' }),
        },
      },
      ConnectionErrors: {},
      Version: { name: 'Synapse', version: '1.163.0' },
      FederationOK: true,
    })
  })

  it('reports the keys behind a bad certificate, and a closed port as a connection error', async () => {
    const [expired, closed, invalid] = await Promise.all(['expired.test', 'closed.test', 'not a name'].map(report))
    expect(Object.values(expired.ConnectionReports)).toMatchObject([
      { Checks: { AllChecksOK: false, ValidCertificates: false, MatchingServerName: true } },
    ])
    expect(Object.values(closed.ConnectionErrors)).toEqual([{ Message: expect.stringContaining('refused') }])
    expect(invalid).toMatchObject({ Error: expect.stringContaining('not a server name'), FederationOK: false })
  })

  it('is served without a token by serve --tester-api, and not otherwise', async () => {
    const { flags } = await commandLine()
    async function serve(...args) {
      const cli = startCli(['serve', ...args, ...flags])
      onTestFinished(() => cli.stop())
      const [origin] = await cli.printed(/http:\/\/127\.0\.0\.1:\d+(?=\/)/)
      return (path, init) => fetch(`${origin}/api/${path}`, init)
    }
    const [ask, askPlain] = await Promise.all([serve('--tester-api'), serve()])
    expect(await (await ask('federation-ok?server_name=good.test')).text()).toBe('GOOD')
    expect(await (await ask('federation-ok?server_name=expired.test')).text()).toBe('BAD')
    const response = await ask('report?server_name=good.test')
    expect(await response.json()).toMatchObject({ FederationOK: true })
    // This instance may reach private addresses, so no web page gets to read its answers.
    expect(response.headers.get('access-control-allow-origin')).toBeNull()
    expect([(await ask('report')).status, (await ask('report?server_name=a', { method: 'POST' })).status]).toEqual([
      400, 405,
    ])
    expect((await askPlain('report?server_name=good.test')).ok).toBe(false)
  })
})

describe('fedlens lab', () => {
  it.runIf(hasSignals)('prints flags that reach its servers, and stops cleanly', async () => {
    const cli = startCli(['lab', '--json'])
    onTestFinished(() => cli.stop())
    const { flags, servers } = JSON.parse((await cli.printed(/^.*\n/))[0])
    const { server } = servers.find(({ fault }) => fault === 'tls.expired')
    const { json: report } = await runCli(['check', server, '--json', ...flags, '--timeout', String(PATIENT_SECONDS)])
    expect(problemsOf(report)).toEqual(['error tls.expired'])
    expect((await cli.stop()).code).toBe(0)
  })
})
