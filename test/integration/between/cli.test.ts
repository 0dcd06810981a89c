import { describe, expect, it, onTestFinished } from 'vitest'
import { startLab } from '../../../electron/features/demo/lab/lab.ts'
import { json } from '../../../electron/features/demo/lab/server.ts'
import { DEMO_PAIRS } from '../../../shared/between/demo-pairs.ts'
import { PairJson } from '../../../shared/findings/json.ts'
import { startAdminApi, TOKEN } from '../../support/admin-api.ts'
import { hasSignals, runCli, startCli } from '../../support/cli.ts'
import { scratchDir } from '../../support/scratch.ts'

const demo = (args, options) => runCli(['between', '--demo', ...args], options)

async function labOf(servers) {
  const lab = await startLab(servers)
  onTestFinished(() => lab.close())
  return lab
}

const saying = (status, errcode, error) => (request) =>
  request.path.includes('/client/v3/') ? json(status, { errcode, error }) : undefined
const reaches = saying(404, 'M_NOT_FOUND', 'Profile was not found')
const fails = saying(502, 'M_UNKNOWN', 'Failed to fetch profile')

describe('the demo', () => {
  it.for(DEMO_PAIRS)('has a pair for $code', async ({ servers, code }) => {
    const { code: exitCode, json: report, stderr } = await demo([...servers, '--yes', '--json'])
    expect(PairJson.parse(report).findings.map((finding) => finding.code)).toEqual(code ? [code] : [])
    expect([exitCode, report.conclusive, stderr]).toEqual([code ? 1 : 0, true, ''])
  })

  it('lists its pairs', async () => {
    expect((await demo([])).stdout).toMatch(/no-dns\.example friend\.example +outbound\.dns/)
  })
})

describe('fedlens between', () => {
  it('takes Matrix IDs, and prints both directions, the fix, and how to learn more', async () => {
    const { stdout, code } = await demo(['@me:No-DNS.example', 'https://matrix.to/#/@you:friend.example'])
    expect(code).toBe(1)
    expect(stdout).toMatch(
      /^Broken one way: no-dns\.example cannot reach friend\.example.* Probably the admin of no-dns\.example must act\./,
    )
    expect(stdout).toMatch(/✗ +no-dns\.example → friend\.example +Broken/)
    expect(stdout).toMatch(/✓ +friend\.example → no-dns\.example +Works/)
    expect(stdout).toMatch(/docker exec synapse curl[^]*systemctl show/)
    expect(stdout).toContain('fedlens between no-dns.example friend.example --yes --demo')
  })

  it('writes a message for their admin, with their contact, in Markdown too', async () => {
    const { stdout } = await demo(['friend.example', 'lapsed.example', '--format', 'markdown'])
    expect(stdout).toMatch(/^### Broken: certificate expired at lapsed\.example/)
    expect(stdout).toMatch(/#### Tell the admin of lapsed\.example\n\n.*admin@lapsed\.example\n\n```\nHello\./)
  })

  it('remembers earlier tests, whichever server came first', async () => {
    const dataDir = scratchDir()
    await demo(['no-dns.example', 'friend.example', '--yes'], { dataDir })
    await demo(['healthy.example', 'friend.example'], { dataDir })
    const { json: report } = await demo(['friend.example', 'no-dns.example', '--json'], { dataDir })
    expect(report.history).toMatchObject([{ verdict: 'failing', summary: expect.stringContaining('in DNS') }])
  })

  it.for([
    [['a.test'], /Name two servers/],
    [['a.test', 'not a name'], /"not a name" is neither/],
    [['@one:a.test', '@two:A.test'], /Both names are on a\.test/],
    [['a.test', 'b.test', '--token-file', 'token'], /Give --homeserver/],
    [['a.test', 'b.test', '--homeserver', 'http://127.0.0.1:9', '--demo'], /not both/],
  ])('refuses %j', async ([args, message]) => {
    const { code, stderr } = await runCli(['between', ...args])
    expect([code, stderr]).toEqual([2, expect.stringMatching(message)])
  })

  it('refuses the homeserver of a third server, and contacts nobody', async () => {
    const [lab, api] = await Promise.all([labOf([{ name: 'a.test' }, { name: 'b.test' }]), startAdminApi()])
    const seen = lab.record()
    const args = ['between', 'a.test', 'b.test', '--homeserver', api.url, ...lab.flags]
    const { code, stderr } = await runCli(args, { env: { FEDLENS_TOKEN: TOKEN } })
    expect([code, stderr, seen.queries]).toEqual([2, expect.stringContaining('is home.test, which is neither'), []])
  })

  it('follows the client file, unless it leads to a homeserver of another name', async () => {
    const withClientAt = (url, own) => (request) =>
      request.path === '/.well-known/matrix/client' ? json(200, { 'm.homeserver': { base_url: url } }) : own(request)
    const clientApi = (request) => {
      if (request.path === '/prefix/_matrix/client/versions') return json(200, { versions: [] })
      return request.path.startsWith('/prefix/') ? (reaches(request) ?? json(404, {})) : undefined
    }
    const lab = await labOf([
      { name: 'a.test', intercept: withClientAt('https://client.test/prefix/', fails) },
      { name: 'client.test', intercept: clientApi },
      { name: 'b.test', intercept: withClientAt('https://c.test:8448', reaches) },
      { name: 'c.test:8448', intercept: fails },
    ])
    const { json: report } = await runCli(['between', 'a.test', 'b.test', '--json', '--timeout', '60', ...lab.flags])
    expect(report.directions.map(({ status }) => status)).toEqual(['ok', 'ok'])
  })

  it('does not take "not found" for success from software that may say it of any failure', async () => {
    const software = { name: 'Tuwunel', version: '1.4.2' }
    const lab = await labOf([
      { name: 'a.test', software, intercept: reaches },
      { name: 'b.test', intercept: reaches },
    ])
    const { json: report, code } = await runCli(['between', 'a.test', 'b.test', '--json', ...lab.flags])
    expect([code, report.conclusive, report.directions[0].status]).toEqual([0, false, 'unknown'])
  })

  it("keeps a homeserver's words as text", async () => {
    const words = 'Failed to find any key \u001b[2J ``` @room <img src=x> ![a](https://evil.test)'
    const lab = await labOf([
      { name: 'a.test', intercept: saying(400, 'M_UNAUTHORIZED', words) },
      { name: 'b.test', intercept: saying(418, 'M_UNKNOWN', words.slice(23)) },
    ])
    const run = (format) => runCli(['between', 'a.test', 'b.test', '--format', format, ...lab.flags])
    const [text, markdown] = await Promise.all([run('text'), run('markdown')])
    expect(text.stdout).toContain('\\u001b[2J')
    expect(text.stdout + markdown.stdout).not.toContain('\u001b')
    expect(markdown.stdout).not.toContain('@room')
    expect(markdown.stdout.replace(/^(`{3,})\n[^]*?\n\1$/gm, '')).not.toMatch(/(?<!\\)(<img|\[a\])/)
  })

  it.runIf(hasSignals)('sends the token nowhere else, and undoes its backoff even after Ctrl-C', async () => {
    const lab = await labOf([{ name: 'home.test' }, { name: 'b.test', intercept: reaches }])
    const seen = lab.record()
    const api = await startAdminApi()
    const [asked, answered] = [Promise.withResolvers(), Promise.withResolvers()]
    api.intercept = async ({ path }) => {
      if (path.endsWith('/client/versions')) return { body: { versions: [] } }
      if (/\/(profile|directory)\//.test(path))
        return { status: 502, body: { errcode: 'M_UNKNOWN', error: 'Failed to fetch profile' } }
      if (!path.endsWith('/v3/keys/query')) return undefined
      asked.resolve()
      await answered.promise
      api.rows.push({ destination: 'b.test', retry_last_ts: Date.now(), retry_interval: 600_000 })
      return { body: { failures: { 'b.test': { message: 'certificate verify failed' } } } }
    }
    const args = ['between', 'home.test', 'b.test', '--yes', '--homeserver', api.url, '--timeout', '60', ...lab.flags]
    const cli = startCli(args, { env: { FEDLENS_TOKEN: TOKEN } })
    await asked.promise
    cli.child.kill('SIGINT')
    setTimeout(answered.resolve, 500)
    await cli.finished
    expect(api.rows).toMatchObject([{ destination: 'b.test', retry_interval: 0 }])
    expect(JSON.stringify(seen.requests)).not.toContain(TOKEN)
  })
})

describe('a private address', () => {
  // No lookup is made for this name, so the system's resolver is named and never asked.
  const check = (server, ...args) => runCli(['check', server, '--json', ...args], { usesSystemResolver: true })

  it("cannot be judged through the system's resolver", async () => {
    const { code, json: report } = await check('localhost:9')
    expect([code, report.conclusive, report.summary]).toEqual([
      1,
      false,
      expect.stringMatching(/^Cannot tell from here/),
    ])
    expect(report.findings).toMatchObject([{ code: 'address.private' }])
    expect(new Set(Object.values(report.capabilities))).toEqual(new Set(['unknown']))
  })

  it('under the name localhost is put to no resolver', async () => {
    const lab = await labOf([])
    const seen = lab.record()
    const { json: report } = await check('localhost:9', '--dns', lab.settings.dns)
    expect([report.findings[0].code, seen.queries]).toEqual(['address.private', []])
  })

  it('is a fault where it is the name itself, or a chosen resolver gives it', async () => {
    const lab = await labOf([{ name: 'a.test' }])
    const reports = await Promise.all([check('127.0.0.1:9'), check('a.test', '--dns', lab.settings.dns)])
    expect(reports.map(({ json: { conclusive, findings } }) => [conclusive, findings[0].code])).toEqual(
      Array(2).fill([true, 'address.private']),
    )
  })
})
