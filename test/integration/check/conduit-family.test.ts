import { randomBytes } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { Context } from '../../../electron/core/app/context.ts'
import { parseSigningKey } from '../../../electron/core/probe/signing.ts'
import { checkServer } from '../../../electron/features/check/check.ts'
import { startLab } from '../../../electron/features/demo/lab/lab.ts'
import { json, matrixError } from '../../../electron/features/demo/lab/server.ts'
import { sweep } from '../../scenarios/harness/diagnoses.ts'
import { conduitServer, listen } from '../../support/conduit-family.ts'
import { emptyDataDir } from '../../support/data-dir.ts'
import { labChecker, labSigning, PATIENT_SECONDS, problemsOf } from '../../support/lab.ts'
import { lacks } from '../../support/programs.ts'
import { startProxy } from '../../support/proxies.ts'
import { testCa } from '../../support/test-ca.ts'

const [NAME, ORIGIN] = ['a.test:8448', 'b.test']
const SYNAPSE_WORDS = /homeserver\.yaml|mas-cli|federation_domain_whitelist|listener/

const keyFileOf = (seed = randomBytes(32).toString('base64')) => `ed25519 a_key ${seed}\n`

/** What is wrong with nginx, by its directives. */
const PROXY_FAULTS = [
  [
    'clears Authorization',
    (url) => `proxy_pass ${url}; proxy_set_header Authorization "";`,
    'proxy.strips-authorization',
  ],
  ['drops the query', (url) => `set $args ""; proxy_pass ${url};`, 'proxy.rewrites-path'],
  ['decodes paths', (url) => `proxy_pass ${url}/_matrix/;`, 'proxy.rewrites-path'],
]

const SOFTWARE = [
  { software: 'Tuwunel', file: 'tuwunel.toml', port: 8008 },
  { software: 'continuwuity', file: 'conduwuit.toml', port: 8008 },
  { software: 'Conduit', file: 'conduit.toml', port: 6167 },
]

describe.skipIf(lacks('Stand-ins behind nginx', 'nginx')).for(SOFTWARE)(
  '$software behind nginx',
  ({ software, file, port }) => {
    const keyText = keyFileOf()
    const { id, publicKey } = parseSigningKey({ name: ORIGIN, text: keyText })
    const own = conduitServer(NAME, software)
    let lab, upstream, nginx, settings, signing, site

    beforeAll(async () => {
      const keys = json(200, { server_name: ORIGIN, verify_keys: { [id]: { key: publicKey } } })
      const ca = await testCa()
      upstream = await listen(own)
      nginx = await startProxy('nginx', await ca.issue('a.test'), '')
      lab = await startLab([{ name: ORIGIN, intercept: ({ path }) => (path.includes('/key/') ? keys : undefined) }])
      settings = {
        ...lab.settings,
        caFile: lab.write(
          'both.pem',
          [ca.file, lab.settings.caFile].map((pem) => readFileSync(pem, 'utf8')).join('\n'),
        ),
        connectTo: [`${NAME}:127.0.0.1:${nginx.port}`, ...lab.settings.connectTo],
        timeoutSeconds: PATIENT_SECONDS,
      }
      signing = { origin: ORIGIN, signingKeyFile: lab.write('b.key', keyText) }
    })
    afterAll(() => Promise.all([nginx?.stop(), upstream?.stop(), lab?.close()]))

    async function arrange({ directives = (url) => `proxy_pass ${url};`, more = '', ...state } = {}) {
      const healthy = { isFederationOff: false, blocks: [], knownKeys: { [ORIGIN]: publicKey }, named: software }
      Object.assign(own, healthy, { outbound: [], ...state })
      const wanted = `${more} location /_matrix/ { ${directives(upstream.url)} client_max_body_size 50M; }`
      if (wanted !== site) await nginx.configure((site = wanted))
    }

    async function check(flags) {
      const context = new Context({ dataDir: emptyDataDir(), flags: { ...settings, ...flags } })
      return checkServer(context, NAME).finally(() => context.close())
    }
    const swept = (flags, deep = false) => sweep(NAME, { ...settings, ...flags }, { deep })
    const fixOf = ({ findings: [{ remedy }] }) => JSON.stringify(remedy)

    it('passes every test when healthy, and is made to contact nobody', async () => {
      await arrange()
      for (const report of [await check(), await check(signing)]) {
        expect(problemsOf(report)).toEqual([])
        expect(report.endpoints[0].proxyTests.filter(({ status }) => status !== 'ok')).toEqual([])
      }
      expect([(await swept()).outcome, (await swept(signing)).outcome]).toEqual(['reachable', 'reachable'])
      expect(own.outbound).toEqual([])
    })

    it('says that federation is off, in a check and in every kind of sweep', async () => {
      await arrange({ isFederationOff: true })
      for (const flags of [{}, signing]) {
        const report = await check(flags)
        expect(problemsOf(report)).toEqual(['error federation.disabled'])
        expect(report.findings[0].remedy.snippets).toEqual([
          { label: expect.stringContaining(file), code: 'allow_federation = true' },
        ])
        expect(await swept(flags)).toMatchObject({ outcome: 'unreachable', cause: 'federation.disabled' })
      }
      expect((await swept({}, true)).findings).toEqual(['federation.disabled'])
    })

    it.skipIf(software === 'Conduit')('names its block list to a sender that it has blocked', async () => {
      await arrange({ blocks: [ORIGIN] })
      const report = await check(signing)
      expect(report.findings[0]).toMatchObject({ code: 'send.forbidden', blame: { server: NAME, isCertain: true } })
      expect(fixOf(report)).toContain('forbidden_remote_server_names')
      expect(fixOf(report)).not.toMatch(SYNAPSE_WORDS)
      expect(await swept(signing)).toMatchObject({ outcome: 'unreachable', cause: 'send.forbidden' })
    })

    it('blames the sender only for a key that the sender does not publish', async () => {
      await arrange()
      const wrongKey = await check({ ...signing, signingKeyFile: lab.write('wrong.key', keyFileOf()) })
      expect(wrongKey.findings[0]).toMatchObject({
        code: 'send.rejected-signature',
        blame: { server: ORIGIN, isCertain: true },
      })

      await arrange({ knownKeys: {}, outboundFault: 'resolver' })
      const [cannotFetch] = (await check(signing)).findings
      expect(cannotFetch).toMatchObject({ code: 'send.cannot-fetch-our-keys', blame: { who: 'unknown' } })
    })

    it.for(PROXY_FAULTS)(
      'blames a proxy that %s, signed or not, and with the version hidden',
      async ([, directives, code]) => {
        for (const [flags, named] of [
          [{}, software],
          [signing, software],
          [{}, null],
        ]) {
          await arrange({ directives, named })
          const report = await check(flags)
          expect(problemsOf(report)).toEqual([`error ${code}`])
          expect(report.findings[0].blame).toMatchObject({ server: NAME, isCertain: true })
        }
        expect((await swept({}, true)).findings).toEqual([code])
      },
    )

    it('blames a proxy that puts its own credentials in Authorization', async () => {
      await arrange({ directives: (url) => `proxy_pass ${url}; proxy_set_header Authorization "Basic YTpi";` })
      expect(problemsOf(await check(signing))).toEqual(['error proxy.strips-authorization'])
    })

    it('blames a proxy whose changes break even a plain signed transaction', async () => {
      await arrange({ directives: (url) => `proxy_pass ${url}$uri?$args;` })
      const { findings } = await check(signing)
      expect(problemsOf({ findings })).toEqual(['error send.rejected-signature', 'error proxy.rewrites-path'])
      expect(findings[0].blame.server).toBe(NAME)
    })

    it('is given a route to its own usual port, and no advice about workers', async () => {
      await arrange({ more: 'location ~ /make_join/ { return 404; } location ~ /invite/ { return 502; }' })
      const report = await check()
      expect(problemsOf(report)).toEqual(['error http.route-missing', 'warning http.bad-gateway'])
      expect(fixOf(report)).toContain(`127.0.0.1:${port}`)
      expect(report.findings[1].title).not.toContain('worker')
    })
  },
)

describe('software that Fedlens does not know', () => {
  const software = { name: 'Other', version: '1' }
  const refusing = (pattern, reply) => ({
    name: 'a.test',
    software,
    intercept: ({ path }) => (pattern.test(path) ? reply : undefined),
  })

  it('gets no verdict on its Authorization header from answers that are not understood', async () => {
    const { check, lab } = await labChecker([refusing(/\/send\//, matrixError(403, 'M_FORBIDDEN', 'No.'))])
    const report = await check('a.test')
    expect(problemsOf(report)).toEqual([])
    expect(report.endpoints[0].proxyTests).toContainEqual(
      expect.objectContaining({ name: 'Authorization', status: 'unknown' }),
    )
    const [refusal] = (await check('a.test', labSigning(lab))).findings
    expect(refusal).toMatchObject({ code: 'send.rejected-signature', message: expect.stringContaining('cannot tell') })
  })

  it('is not said to get an Authorization header that was never sent', async () => {
    const { check } = await labChecker([refusing(/\/send\//, matrixError(400, 'M_UNKNOWN', 'Bad Request'))])
    expect(problemsOf(await check('a.test'))).toEqual([])
  })

  it('is not reachable where even its keys are refused', async () => {
    const { check, lab } = await labChecker([
      refusing(/\/(federation|key)\//, matrixError(403, 'M_FORBIDDEN', 'Blocked')),
    ])
    expect((await check('a.test')).findings[0].message).toContain('cannot tell')
    expect((await sweep('a.test', lab.settings, { deep: false })).outcome).toBe('unreachable')
  })
})

it('finds that federation is off where the homeserver refuses .well-known too, as Conduit does', async () => {
  const off = matrixError(500, 'M_UNKNOWN', 'Federation is disabled.')
  const { check } = await labChecker([{ name: 'a.test', discovery: 'well-known-explicit-port', intercept: () => off }])
  expect(problemsOf(await check('a.test'))).toEqual(['error federation.disabled'])
})
