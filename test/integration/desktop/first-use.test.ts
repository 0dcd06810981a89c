import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, existsSync, mkdirSync, readdirSync, realpathSync, symlinkSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { connect } from 'node:net'
import path from 'node:path'
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest'
import { archiveFolder } from 'zip-lib'
import { NO_RESOLVER, root } from '../../support/cli.ts'
import { ELECTRON_VERSION, RUNTIME_FOLDER, startMirror } from '../../support/electron-mirror.ts'
import { reservePort } from '../../support/ports.ts'
import { scratchDir } from '../../support/scratch.ts'
import { testCa } from '../../support/test-ca.ts'

const EXECUTABLE = process.platform === 'darwin' ? 'Electron.app/Contents/MacOS/Electron' : 'electron'
const SERVES = 'so Fedlens serves the app to a browser'

/** A release whose program is a script behind a symbolic link, as macOS's has many. test/packages opens a real one. */
function fakeRelease(script = 'echo "window from $0: $*"') {
  const folder = scratchDir()
  const program = path.join(folder, EXECUTABLE)
  mkdirSync(path.dirname(program), { recursive: true })
  writeFileSync(`${program}.sh`, `#!/bin/sh\n${script}\n`, { mode: 0o755 })
  symlinkSync(`${path.basename(program)}.sh`, program)
  return folder
}

/** The package as npm installs it: the build and SQLite, with no `electron`. */
function installedPackage() {
  const folder = path.join(realpathSync(scratchDir()), 'node_modules/fedlens')
  for (const name of ['bin', 'out/main', 'package.json'])
    cpSync(path.join(root, name), path.join(folder, name), { recursive: true })
  for (const name of ['out/renderer', 'node_modules/better-sqlite3']) {
    mkdirSync(path.dirname(path.join(folder, name)), { recursive: true })
    symlinkSync(path.join(root, name), path.join(folder, name))
  }
  return folder
}

let zip, installed

/** A user with an empty cache, and a mirror. `start` gives `finished`, which stops a Fedlens that has come to serve. */
async function newUser({ archive = zip, tls, fedlens = installed } = {}) {
  const mirror = await startMirror(archive, { tls })
  onTestFinished(mirror.close)
  const cache = scratchDir()
  const home = path.join(cache, 'fedlens', RUNTIME_FOLDER)
  const base = { ...mirror.env, HOME: cache, XDG_CACHE_HOME: cache, FEDLENS_DATA_DIR: scratchDir(), DISPLAY: 'none' }

  function start(args = [], env = {}) {
    const child = spawn(process.execPath, [path.join(fedlens, 'bin/fedlens.cjs'), ...args, '--dns', NO_RESOLVER], {
      env: { ...process.env, ...base, ...env },
    })
    onTestFinished(() => void child.kill('SIGKILL'))
    const output = { stdout: '', stderr: '' }
    child.stdout.on('data', (text) => (output.stdout += text))
    child.stderr.on('data', (text) => {
      output.stderr += text
      if (String(text).includes('Press Ctrl-C')) child.kill()
    })
    return { child, output, finished: once(child, 'close').then(([code]) => ({ code, ...output })) }
  }
  const opened = { code: 0, stdout: expect.stringContaining(`window from ${home}/dist/${EXECUTABLE}: ${fedlens}`) }
  return { mirror, cache, home, opened, start, run: (args, env) => start(args, env).finished }
}

async function startProxy() {
  const tunnels = []
  const server = createServer().on('connect', ({ url }, client) => {
    tunnels.push(url)
    const target = connect(Number(url.split(':')[1]), '127.0.0.1', () => client.write('HTTP/1.1 200 OK\r\n\r\n'))
    client
      .on('error', () => target.destroy())
      .pipe(target.on('error', () => client.destroy()))
      .pipe(client)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void server.close())
  return { host: `127.0.0.1:${server.address().port}`, tunnels }
}

const half = (response) => response.writeHead(200, { 'content-length': zip.length }).write(zip.subarray(0, 100))

// The stand-in for Electron is a shell script.
describe.skipIf(process.platform === 'win32')('an installed fedlens', () => {
  beforeAll(async () => {
    zip = await archiveFolder(fakeRelease())
    installed = installedPackage()
  })

  it('fetches Electron once, with a notice, and writes nothing where it is installed', async () => {
    const { mirror, home, opened, run } = await newUser()
    const files = () => readdirSync(path.dirname(installed), { recursive: true })
    const before = files()
    const first = await run()
    expect(first).toMatchObject(opened)
    for (const words of [`Electron ${ELECTRON_VERSION}`, mirror.host, ' MB', home, "that source's own checksums"])
      expect(first.stderr).toContain(words)
    expect(readdirSync(home).sort()).toEqual(['dist', 'path.txt'])
    expect(files()).toEqual(before)

    const second = await run()
    expect(second).toMatchObject(opened)
    expect([mirror.downloads, second.stderr]).toEqual([1, expect.not.stringContaining('Fetching')])
  })

  it('fetches nothing for a command, for help, or with no display', async () => {
    const { mirror, cache, run } = await newUser()
    for (const args of [['sweeps', 'list'], ['--help'], ['serve']]) expect(await run(args)).toMatchObject({ code: 0 })
    if (process.platform === 'linux')
      expect((await run([], { DISPLAY: '', WAYLAND_DISPLAY: '' })).stderr).toContain('There is no display')
    expect([mirror.downloads, readdirSync(cache)]).toEqual([0, []])
  })

  it("refuses an archive that Electron's published checksum does not fit, though the mirror's own does", async () => {
    const { mirror, home, run } = await newUser()
    const { stdout, stderr } = await run([], { electron_use_remote_checksums: undefined })
    expect(stderr).toMatch(/does not match its checksum, and was deleted.\nRun fedlens again/)
    expect(stdout).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/\?token=\S+\n$/)
    expect([mirror.downloads, readdirSync(home)]).toEqual([1, []])
  })

  it.each([
    {
      fault: 'has no such file',
      intercept: (response) => response.writeHead(404).end(),
      says: /404.*\n.*ELECTRON_MIRROR/,
    },
    {
      fault: 'hangs up midway',
      intercept: (response) => (half(response), response.socket.end()),
      says: /connection failed.*\n.*HTTPS_PROXY/,
    },
    { fault: 'falls silent', intercept: half, args: ['--timeout', '0.2'], says: /connection failed \(.*Timeout/ },
  ])('says why and serves when the mirror $fault, and succeeds the next time', async ({ intercept, args, says }) => {
    const { mirror, home, opened, run } = await newUser()
    mirror.intercept = intercept
    const { code, stderr } = await run(args)
    expect([code, stderr, stderr]).toEqual([0, expect.stringMatching(says), expect.stringContaining(SERVES)])
    expect(readdirSync(home)).toEqual([])
    mirror.intercept = null
    expect(await run()).toMatchObject(opened)
  })

  it('names a mirror that is down or malformed, and a cache that cannot be written', async () => {
    const { mirror, cache, run } = await newUser()
    const stderrWith = async (env) => (await run([], env)).stderr
    const down = `http://127.0.0.1:${await reservePort()}/`
    expect(await stderrWith({ ELECTRON_MIRROR: down })).toMatch(/connection failed \(connect ECONNREFUSED/)
    const withPassword = await stderrWith({ ELECTRON_MIRROR: `http://me:hunter2@${mirror.host}/` })
    expect(withPassword).toContain('the mirror takes no password')
    expect(withPassword).not.toContain('hunter2')
    const file = path.join(cache, 'a-file')
    writeFileSync(file, '')
    expect(await stderrWith({ XDG_CACHE_HOME: file })).toMatch(
      /a-file\/fedlens.* cannot be written.*\n.*XDG_CACHE_HOME/,
    )
  })

  it('keeps nothing of an archive that contains no Electron', async () => {
    const folder = scratchDir()
    writeFileSync(path.join(folder, 'LICENSE'), '')
    const { home, run } = await newUser({ archive: await archiveFolder(folder) })
    expect((await run()).stderr).toContain(`the archive contains no ${EXECUTABLE}`)
    expect(readdirSync(home)).toEqual([])
  })

  it.each(['SIGINT', 'SIGKILL'])('recovers from %s in the middle of the download', async (signal) => {
    const { mirror, home, opened, start, run } = await newUser()
    mirror.intercept = half
    const first = start()
    await expect.poll(() => mirror.downloads).toBe(1)
    first.child.kill(signal)
    expect((await first.finished).stderr).not.toContain(SERVES)
    mirror.intercept = null
    expect(await run()).toMatchObject(opened)
    expect(readdirSync(home).sort()).toEqual(['dist', 'path.txt'])
  })

  it('downloads once for two first runs at the same time', async () => {
    const { mirror, opened, start } = await newUser()
    const intercepted = new Promise((resolve) => (mirror.intercept = (_, serve) => resolve(serve)))
    const first = start()
    const serve = await intercepted
    const second = start()
    await expect.poll(() => second.output.stderr).toContain('Waiting for it')
    serve()
    expect(await Promise.all([first.finished, second.finished])).toMatchObject([opened, opened])
    expect(mirror.downloads).toBe(1)
  })

  it.each([
    { by: 'HTTPS_PROXY', given: (host) => [[], { HTTPS_PROXY: `http://${host}` }], isUsed: true },
    { by: '--proxy', given: (host) => [['--proxy', host], { NO_PROXY: '*' }], isUsed: true },
    { by: 'NO_PROXY', given: (host) => [[], { https_proxy: host, NO_PROXY: '127.0.0.1' }], isUsed: false },
  ])('follows $by, and trusts --ca', async ({ given, isUsed }) => {
    const [ca, proxy] = [await testCa(), await startProxy()]
    const { mirror, opened, run } = await newUser({ tls: await ca.issue('127.0.0.1') })
    const [args, env] = given(proxy.host)
    expect((await run(args, env)).stderr).toMatch(/certificate was refused.*\n.*--ca/)
    expect(await run([...args, '--ca', ca.file], env)).toMatchObject(opened)
    expect([...new Set(proxy.tunnels)]).toEqual(isUsed ? [mirror.host] : [])
  })

  it('uses ELECTRON_OVERRIDE_DIST_PATH as it is, and says so if it is empty', async () => {
    const { mirror, run } = await newUser()
    const [release, empty] = [fakeRelease(), scratchDir()]
    expect((await run([], { ELECTRON_OVERRIDE_DIST_PATH: release })).stdout).toContain(`window from ${release}/`)
    expect((await run([], { ELECTRON_OVERRIDE_DIST_PATH: empty })).stderr).toContain(`There is no ${empty}/`)
    expect(mirror.downloads).toBe(0)
  })

  it('says how an Electron that could not start ended, and does not blame the sandbox', async () => {
    const { run } = await newUser()
    const release = fakeRelease('echo "libnss3.so: cannot open shared object file" >&2; exit 127')
    const { stderr } = await run([], { ELECTRON_OVERRIDE_DIST_PATH: release })
    expect(stderr).toMatch(/libnss3.*\nElectron .* could not start: it ended with exit code 127.\n.*so Fedlens serves/)
    expect(stderr).not.toContain('user namespaces')
  })

  it("fills a clone's own electron package, as that package's installer would", async () => {
    const clone = installedPackage()
    const own = path.join(clone, 'node_modules/electron')
    for (const name of ['package.json', 'index.js'])
      cpSync(path.join(root, 'node_modules/electron', name), path.join(own, name))
    const { mirror, home, run } = await newUser({ fedlens: clone })
    const binary = path.join(own, 'dist', EXECUTABLE)
    expect((await run()).stdout).toContain(`window from ${binary}`)
    expect(existsSync(home)).toBe(false)
    const asked = spawn(process.execPath, ['-p', 'require(process.argv[1])', own], {
      env: { ...process.env, ...mirror.env },
    })
    expect((await asked.stdout.toArray()).join('').trim()).toBe(binary)
  })
})
