import { execFile } from 'node:child_process'
import { once } from 'node:events'
import { createServer } from 'node:net'
import path from 'node:path'
import { promisify } from 'node:util'
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest'
import { startLab } from '../../../electron/features/demo/lab/lab.ts'
import { LAB_IP } from '../../../electron/features/demo/lab/layout.ts'
import { DAY_MS } from '../../../shared/basics/time.ts'
import { check, sweep, watch } from '../../scenarios/harness/diagnoses.ts'
import { portOf } from '../../scenarios/harness/homeservers.ts'
import { root } from '../../support/cli.ts'
import { problemsOf } from '../../support/lab.ts'
import { lacks, programs } from '../../support/programs.ts'
import { scratchDir } from '../../support/scratch.ts'
import { startSynapse } from '../../support/synapse.ts'
import { testCa } from '../../support/test-ca.ts'

const NAME = 'hs.test'
const NAMES_A_PROXY = /nginx|Apache|HAProxy|Caddy|Traefik|lighttpd/i

describe.skipIf(lacks('A Synapse with no proxy', 'synapse'))('a Synapse that serves port 8448 itself', () => {
  let lab, synapse

  // The lab is its web site: on port 443 of the same address, and with nginx's Server header.
  beforeAll(async () => {
    lab = await startLab([{ name: NAME }])
    const dates = { notBefore: new Date(Date.now() - 90 * DAY_MS), notAfter: new Date(Date.now() - DAY_MS) }
    synapse = await startSynapse({
      serverName: NAME,
      tls: await (await testCa()).certify([NAME], dates),
      moreListeners: [['client', 'federation']],
      lab: { places: {}, dnsPort: portOf(lab.settings.dns) },
    })
    return () => Promise.all([synapse.stop(), lab.close()])
  })

  const ruleFor = (port) => `${LAB_IP}:8448:127.0.0.1:${port}`
  const leadingTo = (port, timeoutSeconds) => ({
    ...lab.settings,
    connectTo: [ruleFor(port), ...lab.settings.connectTo],
    timeoutSeconds,
  })

  // Twisted answers only once it has read a whole line, and most TLS greetings contain no line end.
  it.concurrent('is tls.not-tls on a plain listener, for a check, a sweep and a watch', async ({ expect }) => {
    const settings = leadingTo(synapse.morePorts[0], 10)
    const [report, quick, deep, watched] = await Promise.all([
      check(NAME, settings, 'check'),
      sweep(NAME, settings, { deep: false }),
      sweep(NAME, settings, { deep: true }),
      watch(NAME, settings),
    ])
    expect(problemsOf(report)).toEqual(['error tls.not-tls'])
    expect([quick.cause, deep.cause, watched.failure.cause]).toEqual(Array(3).fill('tls.not-tls'))
    expect(report.findings[0].fix).not.toMatch(NAMES_A_PROXY)
  })

  it.skipIf(lacks('A plain listener under Electron', 'electron')).concurrent(
    "is tls.not-tls for Electron's BoringSSL too",
    async ({ expect }) => {
      const flags = ['--json', '--connect-to', ruleFor(synapse.morePorts[0]), ...lab.flags]
      const args = [path.join(root, 'out/main/cli.cjs'), 'check', NAME, ...flags]
      const env = { ...process.env, ELECTRON_RUN_AS_NODE: '1', FEDLENS_DATA_DIR: scratchDir() }
      const { stdout } = await promisify(execFile)(programs.electron.path, args, { env }).catch((error) => error)
      expect(problemsOf(JSON.parse(stdout))).toEqual(['error tls.not-tls'])
    },
  )

  it('is told of its own settings for a certificate, and not those of the web site', async () => {
    const report = await check(NAME, leadingTo(synapse.port, 60), 'check')
    expect(problemsOf(report)).toEqual(['error tls.expired'])
    expect(report.findings[0].fix).not.toMatch(NAMES_A_PROXY)
    expect(report.findings[0].remedy.snippets.at(-1).code).toContain('tls_certificate_path')
  })

  async function serve(onConnection) {
    const server = createServer((socket) => onConnection(socket.on('error', () => socket.destroy()).unref()))
    await once(server.listen(0, '127.0.0.1'), 'listening')
    onTestFinished(() => void server.close())
    return server.address().port
  }

  it('is not mistaken for a TLS server that hangs, even one that answers plain HTTP as nginx does', async () => {
    const TLS_HANDSHAKE = 22
    const port = await serve((socket) =>
      socket.once('data', ([type]) => type === TLS_HANDSHAKE || socket.end('HTTP/1.1 400 Bad Request\r\n\r\n')),
    )
    const report = await check(NAME, leadingTo(port, 2), 'check')
    expect(problemsOf(report)).toEqual(['error connect.timeout'])
    expect(report.findings[0].fix).not.toMatch(/open TCP port/)
  })

  it('gets no setting for a proxy where the handshake shows none', async () => {
    const port = await serve((socket) => socket.once('data', () => socket.resetAndDestroy()))
    const reports = await Promise.all([port, lab.ports.alert].map((each) => check(NAME, leadingTo(each, 60), 'check')))
    const found = reports.map(({ findings: [{ code, remedy }] }) => [code, remedy.snippets])
    expect(found).toEqual(Array(2).fill(['tls.handshake', []]))
  })
})
