import { execFile } from 'node:child_process'
import { copyFileSync, existsSync, mkdirSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { describe, expect, it, onTestFinished } from 'vitest'
import { demoHomeserver } from '../../../electron/features/demo/demo-homeserver.ts'
import { demoLab } from '../../../electron/features/demo/demo-lab.ts'
import { startLab } from '../../../electron/features/demo/lab/lab.ts'
import { NO_RESOLVER, root, runCli, startCli } from '../../support/cli.ts'
import { testContext } from '../../support/context.ts'
import { scratchDir } from '../../support/scratch.ts'
import { failed, logOf, REFUSED } from '../../support/synapse-lines.ts'

/** The commands in some output. Each ends its line. */
const commandsIn = (text) => text.match(/(?<=^ +|: )fedlens .*$/gm) ?? []

/** A folder whose name a shell would split, expand and run. */
function awkwardDir() {
  const dir = path.join(scratchDir(), "it's $(touch run) *")
  mkdirSync(dir)
  return dir
}

/** Runs a line in a shell, from another folder. A command that has lost its `--dns` asks a closed port. */
function paste(line) {
  const cwd = scratchDir()
  const fedlens = `fedlens() { first=$1; shift; "$NODE" "$FEDLENS" "$first" --dns ${NO_RESOLVER} "$@"; }`
  const env = {
    ...process.env,
    NODE: process.execPath,
    FEDLENS: path.join(root, 'bin/fedlens.cjs'),
    FEDLENS_DATA_DIR: scratchDir(),
  }
  return new Promise((resolve) =>
    execFile('sh', ['-c', `${fedlens}\n${line}`], { cwd, env }, (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, stdout, stderr, cwd }),
    ),
  )
}

async function labFlags(servers) {
  const lab = await startLab(servers)
  onTestFinished(() => lab.close())
  return [...lab.flags, '--timeout', '60', '--data-dir', awkwardDir()]
}

/** The demo's homeserver, reached as a real one is. */
async function homeserver() {
  const context = testContext()
  const { url, token, signingKeyFile } = await context.use(demoHomeserver)
  const lab = await context.use(demoLab)
  const dir = awkwardDir()
  const [tokenFile, keyFile] = [path.join(dir, 'token'), path.join(dir, 'key')]
  writeFileSync(tokenFile, token)
  copyFileSync(signingKeyFile, keyFile)
  const flags = [...lab.flags, '--timeout', '3', '--data-dir', dir, '--homeserver', url, '--token-file', tokenFile]
  return { flags, token, keyFile, dir }
}

describe.skipIf(process.platform === 'win32')('a printed command, pasted into a shell', () => {
  it('goes on from a check, over the same network', async () => {
    const flags = await labFlags([{ name: 'good.test' }, { name: 'matrix.org' }])
    const commands = commandsIn((await runCli(['check', 'good.test', ...flags])).stdout)
    expect(await Promise.all(commands.map(paste))).toMatchObject([
      { code: 0, stdout: expect.stringContaining('Other servers can reach matrix.org') },
      { code: 0, stdout: expect.stringContaining('This was a thorough check') },
    ])
  })

  it('keeps its flags within a fix', async () => {
    const flags = await labFlags([{ name: 'hs.test', discovery: 'well-known-explicit-port' }])
    const { stdout } = await runCli(['check', 'matrix.hs.test', ...flags])
    const [command, ...others] = commandsIn(stdout).filter((line) => line.startsWith('fedlens check'))
    expect(others).toEqual([])
    expect((await paste(command)).stdout).toContain('Other servers can reach hs.test')
  })

  it("goes on from a room, as the same admin, and keeps the user's paths out of Markdown", async () => {
    const { flags, token, keyFile, dir } = await homeserver()
    const args = ['room', '#gardening:fedlens-demo.example', ...flags, '--signing-key', keyFile]
    const markdown = (await runCli([...args, '--format', 'markdown'])).stdout
    expect(markdown).toContain('Some servers are behind')
    expect(markdown).not.toMatch(new RegExp(`${path.basename(path.dirname(dir))}|--\\w`))

    const { stdout } = await runCli(args)
    expect(stdout).not.toContain(token)
    const [triage] = commandsIn(stdout)
    const triaged = await paste(`${triage} --follow 0`)
    expect(triaged).toMatchObject({ code: 0, stdout: expect.stringMatching(/failing destinations answered/) })
    expect(existsSync(path.join(triaged.cwd, 'run'))).toBe(false)

    const resets = commandsIn(triaged.stderr).at(-1)
    expect(await paste(resets)).toMatchObject({ code: 0, stdout: expect.stringContaining('What happened') })
  })

  it('tests what a room left untested, once its placeholder is filled in', async () => {
    const { flags, keyFile } = await homeserver()
    const { stdout } = await runCli(['room', '!lobby:friend.example', '--via', 'friend.example', ...flags])
    expect(stdout).toContain('Fill in KEY_FILE.')
    const filled = commandsIn(stdout)[0].replace('KEY_FILE', '"$key"')
    const pasted = await paste(`key=$(cat <<'END'\n${keyFile}\nEND\n)\n${filled}`)
    expect(pasted).toMatchObject({ code: 0, stdout: expect.stringContaining('Accepted a test join') })
  })

  it("goes on from a watch's alert", async () => {
    const { flags } = await homeserver()
    const watch = startCli(['watch', ...flags])
    onTestFinished(() => watch.stop())
    const [, triage] = await watch.printed(/Next: (fedlens destinations triage .*)\n/)
    await watch.stop()
    expect(await paste(`${triage} --follow 0`)).toMatchObject({ code: 0, stdout: expect.stringContaining('answered') })
  })

  it('goes on from a log, to both directions and to a sweep of the same file', async () => {
    const flags = await labFlags([{ name: 'back.test' }, { name: 'own.test' }])
    const file = path.join(awkwardDir(), 'homeserver.log')
    writeFileSync(file, logOf(failed('back.test', REFUSED)))
    const commands = commandsIn((await runCli(['log', file, ...flags])).stdout)
    const filledIn = commands[0].replace('YOUR_SERVER', 'own.test')
    expect(await Promise.all([filledIn, ...commands].map(paste))).toMatchObject([
      { code: 0, stdout: expect.stringContaining('own.test → back.test') },
      { code: 2, stderr: expect.stringContaining('Replace YOUR_SERVER') },
      { code: 0, stdout: expect.stringContaining('1 of 1 server answered') },
    ])
  })

  it('goes on from a sweep, in the same data folder', async () => {
    const servers = Array.from({ length: 31 }, (_, index) => ({ name: `s${index}.test` }))
    const flags = await labFlags([{ name: 'bad.test', fault: 'proxy.rewrites-path' }, ...servers])
    const input = ['bad.test', ...servers.map(({ name }) => name)].join('\n')
    const { stdout } = await runCli(['sweep', '-', '--deep', ...flags], { input })
    const [checked, exported] = await Promise.all(commandsIn(stdout).map(paste))
    expect(checked.stdout).toContain('proxy.rewrites-path')
    expect(exported).toMatchObject({ code: 0, stderr: 'Wrote sweep 1 to sweep.csv (csv).\n' })
  })

  it("resets the backoff of the demo's homeserver that has it", async () => {
    const { stdout } = await runCli(['between', '--demo', 'backing-off.example', 'friend.example'])
    const resets = commandsIn(stdout).filter((line) => line.includes('destinations reset'))
    expect(await Promise.all(resets.map(paste))).toMatchObject([{ code: 0 }])
  })

  it("tests outbound from the demo's usual second server against one that works", async () => {
    const { stdout } = await runCli(['check', '--demo', 'friend.example'])
    const pairs = commandsIn(stdout).filter((line) => line.includes('fedlens between'))
    expect(await Promise.all(pairs.map(paste))).toMatchObject([{ code: 0 }])
  })

  it("stays in the demo, to ask for a homeserver's own reason", async () => {
    const { stdout } = await runCli(['between', '--demo', 'no-dns.example', 'friend.example'])
    expect(await Promise.all(commandsIn(stdout).map(paste))).toMatchObject([
      { code: 1, stdout: expect.stringContaining('outbound.dns') },
    ])
  })
})
