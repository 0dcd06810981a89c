import { describe, expect, it, onTestFinished } from 'vitest'
import { THOROUGH_RISK, THOROUGH_SENDS } from '../../../shared/check/report.ts'
import { runCli, startCli } from '../../support/cli.ts'
import { labChecker, PATIENT_SECONDS } from '../../support/lab.ts'
import { thoroughRequests } from '../../support/thorough.ts'

const SERVERS = [
  { name: 'good.test' },
  { name: 'expired.test', fault: 'tls.expired' },
  { name: 'decodes.test', fault: 'proxy.rewrites-path' },
]

async function commandLine() {
  const { lab } = await labChecker(SERVERS)
  const flags = [...lab.flags, '--timeout', String(PATIENT_SECONDS)]
  return { flags, seen: lab.record(), check: (...args) => runCli(['check', ...args, ...flags]) }
}

/** The rows under "Capabilities", each as its mark, its name and its word. */
function capabilities(stdout) {
  const [, table = ''] = /^Capabilities\n(?:.*\n)*?((?: {2}\S {2}.*\n){6})/m.exec(stdout) ?? []
  return table.split('\n', 6).map((line) => line.trim().split(/ {2,}/, 3).join(' '))
}

describe('the capabilities, in the terminal', () => {
  it('say only that the inbound routes answer, and that outbound was not tested', async () => {
    const { stdout } = await (await commandLine()).check('good.test')
    expect(capabilities(stdout)).toEqual([
      '• Messages Route answers',
      '• Joins Route answers',
      '• Invites Route answers',
      '• Encryption Route answers',
      '• Media Route answers',
      '? Outbound Not tested',
    ])
    expect(stdout).not.toMatch(/nothing is wrong/i)
  })

  it('mark what a fault breaks', async () => {
    const { stdout } = await (await commandLine()).check('decodes.test')
    expect(capabilities(stdout)).toEqual(expect.arrayContaining(['✗ Joins Broken', '✗ Invites Broken']))
  })

  it('are left out where nothing was sent', async () => {
    const { stdout } = await (await commandLine()).check('not a name')
    expect(stdout).not.toContain('Capabilities')
  })
})

describe('a thorough check', () => {
  it('is offered by a check that passes, which sends none of it', async () => {
    const { check, seen } = await commandLine()
    const [passing, failing] = await Promise.all([check('good.test'), check('expired.test')])
    expect(passing.stdout).toMatch(/Large uploads and content filters were not tested\..*\n.* --thorough/)
    expect(failing.stdout).not.toContain('--thorough')
    expect(thoroughRequests(seen)).toEqual([])
  })

  it('is sent with --thorough, and says that it was one', async () => {
    const { check, seen } = await commandLine()
    const [text, { json }] = await Promise.all([
      check('good.test', '--thorough'),
      check('good.test', '--thorough', '--json'),
    ])
    expect(text.stdout).toContain('This was a thorough check')
    expect(text.stdout).not.toContain('content filters were not tested')
    expect(json).toMatchObject({ depth: 'thorough', verdict: 'ok' })
    expect(thoroughRequests(seen)).not.toEqual([])
  })

  it('says in the help what it sends', async () => {
    const help = (await runCli(['check', '--help'])).stdout.replace(/\s+/g, ' ')
    for (const sentence of [...THOROUGH_SENDS, THOROUGH_RISK]) expect(help).toContain(sentence)
  })

  it('cannot be asked of the tester API', async () => {
    const { flags, seen } = await commandLine()
    const cli = startCli(['serve', '--tester-api', ...flags])
    onTestFinished(() => cli.stop())
    const [origin] = await cli.printed(/http:\/\/127\.0\.0\.1:\d+(?=\/)/)
    const response = await fetch(`${origin}/api/federation-ok?server_name=good.test&thorough=true&depth=thorough`)
    expect(await response.text()).toBe('GOOD')
    expect(thoroughRequests(seen)).toEqual([])
  })
})
