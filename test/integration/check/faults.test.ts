import { execFile } from 'node:child_process'
import path from 'node:path'
import { promisify } from 'node:util'
import { describe, expect, it } from 'vitest'
import { codeOfFault, FAULTS, page } from '../../../electron/features/demo/lab/server.ts'
import { pathOf, stageOf } from '../../../shared/check/path.ts'
import { CheckJson } from '../../../shared/findings/json.ts'
import { root } from '../../support/cli.ts'
import { findingIn, labChecker, labSigning, PATIENT_SECONDS, problemsOf } from '../../support/lab.ts'
import { lacks, programs } from '../../support/programs.ts'
import { scratchDir } from '../../support/scratch.ts'

const NAME = 'hs.example.test'

/** A real Synapse can still join a room and deliver a message through these. */
const WARNINGS = [
  'srv.target-is-alias',
  'connect.partial',
  'tls.expiring-soon',
  'proxy.rejects-escapes',
  'proxy.body-limit',
  'proxy.body-limit/inner',
  'http.route-missing',
  'http.blocks-agent/go',
  'federation.allow-list',
  'clock.skew',
]
/** These end only when the timeout does. */
const SILENT = [
  'dns.failure/silent',
  'well-known.unreachable',
  'well-known.unreachable/filtered',
  'connect.timeout',
  'http.slow',
]
const THOROUGH_ONLY = ['proxy.body-limit/inner', 'proxy.filters-content']
const TESTED_ELSEWHERE = ['srv.ignored', 'keys.changed', ...SILENT]
const TLS_FAULTS = FAULTS.filter((fault) => fault.startsWith('tls.'))

const expected = (fault) => [`${WARNINGS.includes(fault) ? 'warning' : 'error'} ${codeOfFault(fault)}`]

describe('a check', () => {
  it.each(FAULTS.filter((fault) => !TESTED_ELSEWHERE.includes(fault)))('names %s and nothing else', async (fault) => {
    const { lab, check } = await labChecker([{ name: NAME, fault }])
    const depth = THOROUGH_ONLY.includes(fault) ? 'thorough' : 'check'
    const report = CheckJson.parse(await check(NAME, fault.startsWith('send.') ? labSigning(lab) : {}, depth))
    const [finding] = report.findings

    expect(problemsOf(report)).toEqual(expected(fault))
    expect(report.verdict).toBe(WARNINGS.includes(fault) ? 'warning' : 'failing')
    expect([finding.message, finding.evidence, finding.fix]).not.toContain('')
    const marked = pathOf(NAME, report.steps, report.findings).filter(
      ({ state }) => state === 'failed' || state === 'warning',
    )
    expect(marked.map(({ stage }) => stage)).toEqual([finding.stage])
    const timed = report.steps.filter(({ status }) => status === 'failed' || status === 'warning')
    expect(new Set(timed.map(({ name, status }) => `${stageOf(name)} ${status}`))).toEqual(
      new Set([`${finding.stage} ${marked[0].state}`]),
    )
  })

  // All at once, so that they share one wait, and at the default timeout, which the healthy parts have no trouble with.
  it('names the faults that are a silence', async () => {
    const discoveries = { 'well-known.unreachable/filtered': 'srv' }
    const servers = SILENT.map((fault, index) => ({ name: `s${index}.test`, fault, discovery: discoveries[fault] }))
    const { check } = await labChecker(servers)
    const reports = await Promise.all(servers.map(({ name }) => check(name, { timeoutSeconds: 10 })))
    expect(reports.map(problemsOf)).toEqual(SILENT.map(expected))

    // The homeserver behind the filtered port 443 was examined while that hung, and is fine.
    const { steps, endpoints } = reports[SILENT.indexOf('well-known.unreachable/filtered')]
    const step = (name) => steps.find((each) => each.name === name)
    expect(endpoints).toMatchObject([{ status: 'ok', via: 'srv' }])
    expect(step('srv').startedAt).toBeLessThan(step('well-known').finishedAt)
  })

  it.each([
    ['well-known.invalid/broken-json', 'warning well-known.invalid'],
    ['well-known.invalid/html', 'warning well-known.invalid'],
    ['well-known.unreachable/certificate', 'warning well-known.unreachable'],
    ['well-known.redirect-loop', 'warning well-known.redirect-loop'],
    ['well-known.invalid', 'error well-known.invalid'],
  ])('with %s and an SRV record that works gives %s', async (fault, problem) => {
    const { check } = await labChecker([{ name: NAME, fault, discovery: 'srv' }])
    expect(problemsOf(await check(NAME))).toEqual([problem])
  })

  it.each(FAULTS.filter((fault) => /^(well-known\.(invalid|redirect|inc)|delegation)/.test(fault)))(
    'prints the exact file for %s',
    async (fault) => {
      const { check } = await labChecker([{ name: NAME, fault }])
      const [{ fix, remedy }] = (await check(NAME)).findings
      expect(fix).toContain(`{"m.server": "${fault === 'delegation.missing' ? '' : 'matrix.'}${NAME}:443"}`)
      expect(remedy.delay).toMatch(/up to 1 [hd]/)
    },
  )

  it.each([
    [502, 'http.bad-gateway'],
    [200, 'http.not-matrix'],
  ])('folds a %i page on every path into %s', async (status, code) => {
    const { check } = await labChecker([{ name: NAME, intercept: () => page(status) }])
    expect(problemsOf(await check(NAME))).toEqual([`error ${code}`])
  })

  it('explains that SRV does not change whose certificate is needed', async () => {
    const { check } = await labChecker([{ name: NAME, fault: 'tls.wrong-name', discovery: 'srv' }])
    const { message, fix } = findingIn(await check(NAME), 'tls.wrong-name')
    expect(message).toContain(`not for the target fed.${NAME}`)
    expect(fix).toContain(`{"m.server": "fed.${NAME}:8449"}`)
  })

  it('does not say that there is no file or record where DNS gave no answer', async () => {
    const { check } = await labChecker([{ name: NAME, fault: 'dns.failure' }])
    const { steps, findings } = await check(NAME)
    expect(pathOf(NAME, steps, findings).slice(0, 3)).toMatchObject([
      { state: 'failed' },
      { state: 'unknown' },
      { state: 'unknown' },
    ])
  })

  it('says that Cloudflare does not proxy port 8448', async () => {
    const { check } = await labChecker([{ name: NAME, fault: 'connect.refused', proxy: 'cloudflare' }])
    expect(findingIn(await check(NAME), 'connect.refused').message).toContain('does not proxy port 8448')
  })

  it.each([
    ['srv.ignored', { fault: 'srv.ignored' }],
    ['srv.deprecated', { discovery: 'legacy-srv' }],
    ['well-known.absent', { website: false }],
  ])('remarks on %s and stays ok', async (code, server) => {
    const report = await (await labChecker([{ name: NAME, ...server }])).check(NAME)
    expect([report.verdict, findingIn(report, code).severity]).toEqual(['ok', 'info'])
  })
})

describe.skipIf(lacks('TLS findings under Electron', 'electron'))("on Electron's BoringSSL, a check", () => {
  it.each([undefined, ...TLS_FAULTS])('tells %s apart', async (fault) => {
    const { lab } = await labChecker([{ name: NAME, fault }])
    const args = [
      path.join(root, 'out/main/cli.cjs'),
      'check',
      NAME,
      '--json',
      '--timeout',
      String(PATIENT_SECONDS),
      ...lab.flags,
    ]
    const env = { ...process.env, ELECTRON_RUN_AS_NODE: '1', FEDLENS_DATA_DIR: scratchDir() }
    // Exit code 1 is a verdict, and the report comes with it.
    const { stdout } = await promisify(execFile)(programs.electron.path, args, { env }).catch((error) => error)
    const report = JSON.parse(stdout)
    expect(problemsOf(report)).toEqual(fault ? expected(fault) : [])
    if (!fault)
      expect(report.endpoints[0].tls).toMatchObject({
        protocol: 'TLSv1.3',
        chain: [{ subject: NAME }, { issuer: 'Fedlens Lab Root' }],
      })
  })
})
