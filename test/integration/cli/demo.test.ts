import { describe, expect, it } from 'vitest'
import { runCli } from '../../support/cli.ts'

const wordsOf = (command) => command.split(' ').map((word) => word.replace(/^'|'$/g, ''))

describe('check --demo', () => {
  it('lists servers that each have the fault that it names', async () => {
    const { servers } = (await runCli(['check', '--demo', '--json'])).json
    expect(servers.length).toBeGreaterThan(5)
    for (const { server, code } of servers) {
      const { json, stderr } = await runCli(['check', '--demo', server, '--json'])
      const first = json.findings.find(({ severity }) => severity !== 'info')
      expect([server, first?.code ?? null, stderr]).toEqual([server, code, ''])
    }
  })

  it.each([[['check']], [['between', 'friend.example']]])(
    '%j says that a server outside the demo was not tested',
    async (words) => {
      const { stderr } = await runCli([...words, 'elsewhere.test', '--demo'])
      expect(stderr.trim()).toMatch(
        /^The demo has no server named elsewhere\.test, and the real server was not tested[^\n]*$/,
      )
    },
  )
})

it.each([
  [['check'], 'Name a server'],
  [['log'], 'Give a Synapse log'],
  [['log', '--demo', 'homeserver.log'], 'not both'],
])('%j is wrong usage', async (words, message) => {
  expect(await runCli(words)).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining(message) })
})

it('log --demo leads to checks that find the faults behind its findings', async () => {
  const { stdout } = await runCli(['log', '--demo'])
  const codes = []
  for (const [, command] of stdout.matchAll(/Next: fedlens (.*)/g))
    codes.push((await runCli([...wordsOf(command), '--json'])).json.findings[0].code)
  expect(codes).toEqual(['http.bad-gateway', 'dns.not-found', 'tls.expired'])
})

it.each([[['check', 'healthy.example']], [['room', '#gardening:fedlens-demo.example']]])(
  '%j suggests only commands that stay in the demo',
  async (words) => {
    const { stdout } = await runCli([...words, '--demo'])
    expect(stdout.match(/fedlens .*/g)).toEqual(Array(2).fill(expect.stringMatching(/ --demo$/)))
  },
)

it('destinations with no command ends by saying where to start', async () => {
  const { code, stderr } = await runCli(['destinations', '--demo'])
  expect(code).toBe(2)
  expect(stderr.trimEnd().split('\n').at(-1)).toMatch(/^ {2}fedlens destinations behind --demo /)
})
